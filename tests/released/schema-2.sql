BEGIN TRANSACTION;
CREATE TABLE answers (
            id INTEGER PRIMARY KEY,
            room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
            seat INTEGER NOT NULL REFERENCES seats ON DELETE CASCADE,
            round INTEGER NOT NULL,
            topic TEXT NOT NULL,
            judgement TEXT NOT NULL,
            entered_by TEXT NOT NULL,
            at REAL NOT NULL
        );
INSERT INTO "answers" VALUES(1,'e1418bd715435707',1,1,'S','[60.0, 110.0, [], "Reason of A"]','expert',1.79799631750197839736e+09);
INSERT INTO "answers" VALUES(2,'e1418bd715435707',2,1,'S','[100.0, 150.0, [], "Reason of B"]','expert',1.79799631755384540553e+09);
CREATE TABLE events (id INTEGER PRIMARY KEY, room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE, at REAL NOT NULL, text TEXT NOT NULL);
INSERT INTO "events" VALUES(1,'e1418bd715435707',1.79799631746416592598e+09,'The room was opened.');
INSERT INTO "events" VALUES(2,'e1418bd715435707',1.79799631747685837749e+09,'Round 1 was opened.');
INSERT INTO "events" VALUES(3,'e1418bd715435707',1.79799631748383593552e+09,'A joined.');
INSERT INTO "events" VALUES(4,'e1418bd715435707',1.79799631751684308054e+09,'B joined.');
INSERT INTO "events" VALUES(5,'e1418bd715435707',1.79799631757936954502e+09,'Round 1 was locked.');
INSERT INTO "events" VALUES(6,'e1418bd715435707',1.79799631758210229871e+09,'Round 1 was revealed.');
CREATE TABLE facilitators (room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE, owner TEXT NOT NULL, UNIQUE (owner, room));
INSERT INTO "facilitators" VALUES('e1418bd715435707','4c1029697ee358715d3a14a2add817c4b01651440de808371f78165ac90dc581');
CREATE TABLE misses (client TEXT NOT NULL, at REAL NOT NULL);
CREATE TABLE rooms (
            id TEXT PRIMARY KEY,
            code TEXT NOT NULL UNIQUE,
            key TEXT UNIQUE,
            title TEXT NOT NULL,
            study TEXT NOT NULL,
            topics TEXT NOT NULL,
            practice INTEGER NOT NULL,
            rule TEXT NOT NULL,
            joinable INTEGER NOT NULL DEFAULT 1,
            named INTEGER NOT NULL DEFAULT 0,
            pulse INTEGER NOT NULL DEFAULT 0,
            draft TEXT NOT NULL
        );
INSERT INTO "rooms" VALUES('e1418bd715435707','CDPBGG',NULL,'Made-up workshop','study','[{"name": "S", "definition": "The largest load", "unit": "kN", "plausible": [50.0, 160.0]}]',0,'average',1,0,3,'{"title": "Unfinished", "description": "", "limit_state": "115 - S", "threshold": "0", "ellipsoid": "exact", "constants": [], "variables": {"S": {"kind": "evidence", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "", "intervals": [["50", "160", "1", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10"}}, "correlations": []}');
CREATE TABLE rounds (room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE, number INTEGER NOT NULL, state TEXT NOT NULL, PRIMARY KEY (room, number));
INSERT INTO "rounds" VALUES('e1418bd715435707',1,'revealed');
CREATE TABLE seats (
            id INTEGER PRIMARY KEY,
            room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
            owner TEXT,
            name TEXT NOT NULL,
            alias TEXT NOT NULL,
            removed INTEGER NOT NULL DEFAULT 0,
            notes TEXT NOT NULL DEFAULT '{}',
            UNIQUE (room, owner)
        );
INSERT INTO "seats" VALUES(1,'e1418bd715435707','559aead08264d5795d3909718cdd05abd49572e84fe55590eef31a88a08fdffd','A','Expert L',0,'{}');
INSERT INTO "seats" VALUES(2,'e1418bd715435707','df7e70e5021544f4834bbee64a9e3789febc4be81470df629cad6ddb03320a5c','B','Expert J',0,'{}');
CREATE TABLE standings (
            id INTEGER PRIMARY KEY,
            room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
            seat INTEGER NOT NULL REFERENCES seats ON DELETE CASCADE,
            weight REAL NOT NULL,
            discount REAL NOT NULL,
            left_out INTEGER NOT NULL,
            reason TEXT NOT NULL
        );
CREATE TABLE studies (
            id TEXT PRIMARY KEY,
            owner TEXT NOT NULL,
            title TEXT NOT NULL,
            draft TEXT NOT NULL,
            revision INTEGER NOT NULL,
            used REAL NOT NULL
        );
INSERT INTO "studies" VALUES('d38a919d9623a572','4c1029697ee358715d3a14a2add817c4b01651440de808371f78165ac90dc581','Intervals and distributions','{"title": "Intervals and distributions", "description": "Made up.", "limit_state": "R*k - \u03c3 - bins - fuzz + 0*(normal + lognormal + gumbel + weibull + gamma + exponential + flat + peak)", "threshold": "0.5", "ellipsoid": "vertex", "constants": [["k", "1.25"]], "variables": {"R": {"kind": "evidence", "unit": "kN", "description": "Strength", "rule": "murphy", "frame": ["10", "50"], "experts": [{"name": "Design office", "intervals": [["20", "30", "0.7", "triangle"], ["25", "40", "0.3", "uniform"]], "weight": "2", "discount": "0.1", "rationale": "Made up."}, {"name": "Survey", "intervals": [["22", "35", "1", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10"}, "\u03c3": {"kind": "evidence", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "", "intervals": [["1", "2", "0.5", ""], ["2", "3", "0.5", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10"}, "bins": {"kind": "binned", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["6", "14"], "bins": "4", "mean": "10", "std": "1"}, "fuzz": {"kind": "fuzzy", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["1", "2", "3", "4"], "levels": "3", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10"}, "normal": {"kind": "random", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10", "mean": "10", "std": "2"}, "lognormal": {"kind": "random", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "lognormal", "cut": ["", ""], "bins": "10", "mean": "10", "std": "2"}, "gumbel": {"kind": "random", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "gumbel", "cut": ["", ""], "bins": "10", "mean": "10", "std": "2"}, "weibull": {"kind": "random", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "weibull", "cut": ["", ""], "bins": "10", "mean": "10", "std": "2"}, "gamma": {"kind": "random", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "gamma", "cut": ["", ""], "bins": "10", "mean": "10", "std": "2"}, "exponential": {"kind": "random", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "exponential", "cut": ["", ""], "bins": "10", "mean": "10", "std": "2"}, "flat": {"kind": "random", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "uniform", "cut": ["", ""], "bins": "10", "lower": "0", "upper": "1"}, "peak": {"kind": "random", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "triangular", "cut": ["", ""], "bins": "10", "lower": "0", "mode": "1", "upper": "3"}}, "correlations": [["\u03c3", "bins", "0.3"], ["normal", "gamma", "-0.2"]]}',1,1.79799631742156028747e+09);
INSERT INTO "studies" VALUES('154a856e9486bb60','4c1029697ee358715d3a14a2add817c4b01651440de808371f78165ac90dc581','Scenarios','{"title": "Scenarios", "description": "Made up.", "limit_state": "L - 5", "threshold": "0", "ellipsoid": "exact", "constants": [], "variables": {"L": {"kind": "scenarios", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "new", "distribution": "normal", "interval": ["8", "12"], "mean": "10", "std": "1"}, {"name": "worn", "distribution": "lognormal", "interval": ["", ""], "mean": "7", "std": "1"}], "opinions": [{"name": "Survey", "masses": [["new", "0.6"], ["new|worn", "0.4"]], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10"}}, "correlations": []}',1,1.79799631743932867046e+09);
INSERT INTO "studies" VALUES('f0c409aad6db0fa5','4c1029697ee358715d3a14a2add817c4b01651440de808371f78165ac90dc581','Uncertain variables','{"title": "Uncertain variables", "description": "Made up.", "limit_state": "a + b + c", "threshold": "0", "ellipsoid": "exact", "constants": [], "variables": {"a": {"kind": "uncertain", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["1", "", "2"], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10"}, "b": {"kind": "uncertain", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "zigzag", "points": ["1", "2", "4"], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10"}, "c": {"kind": "uncertain", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "Expert 1", "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "normal", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10", "mean": "0", "std": "1"}}, "correlations": []}',1,1.79799631745856308934e+09);
INSERT INTO "studies" VALUES('1940e49675adf611','4c1029697ee358715d3a14a2add817c4b01651440de808371f78165ac90dc581','Unfinished','{"title": "Unfinished", "description": "", "limit_state": "115 - S", "threshold": "0", "ellipsoid": "exact", "constants": [], "variables": {"S": {"kind": "evidence", "unit": "", "description": "", "rule": "average", "frame": ["", ""], "experts": [{"name": "", "intervals": [["50", "ninety", "0,35", ""]], "weight": "1", "discount": "0", "rationale": ""}], "corners": ["", "", "", ""], "levels": "30", "liu": "linear", "points": ["", "", ""], "scenarios": [{"name": "Scenario 1", "distribution": "normal", "interval": ["", ""]}], "opinions": [{"name": "Expert 1", "masses": [], "weight": "1", "discount": "0", "rationale": ""}], "distribution": "normal", "cut": ["", ""], "bins": "10"}}, "correlations": []}',1,1.79799631747086453435e+09);
CREATE INDEX studies_by_owner ON studies (owner, used);
CREATE INDEX seats_by_owner ON seats (owner);
CREATE INDEX answers_by_seat ON answers (room, seat, round);
CREATE TRIGGER answers_never_change BEFORE UPDATE ON answers
            BEGIN SELECT RAISE(ABORT, 'answers are only ever appended'); END;
CREATE TRIGGER answers_go_only_with_their_room BEFORE DELETE ON answers
            WHEN EXISTS (SELECT 1 FROM rooms WHERE id = OLD.room)
            BEGIN SELECT RAISE(ABORT, 'answers are only ever appended'); END;
COMMIT;
PRAGMA user_version = 2;
