"""One line of help for each term of art, so that it is explained the same way everywhere."""

BEL = "Belief (Bel) is the probability that the evidence demands: the lower bound."
PL = "Plausibility (Pl) is the probability that the evidence cannot rule out: the upper bound."
PF = "Pf assumes an even spread inside each interval, or a binned variable's own distribution. It is not a bound."
MASS = "The share of belief that the value lies somewhere in this interval. One expert's masses add up to 1."
BPA = "A basic probability assignment (BPA) is a list of intervals, each with its mass."
QUANTILES = "A quantile at the level 5% is the value that the expert gives a 5% chance of not being exceeded."
BOX = "A box is one interval of each variable. Its mass is the product of theirs."
DISAGREEMENT = (
    "0% if the experts gave the same answer, and 100% if no two answers overlap. It is the share of two experts' "
    "answers that does not overlap, averaged over all pairs of experts."
)
CONFLICT = (
    "Dempster's conflict is the probability that the experts' intervals have no value in common, if one interval is "
    "drawn from each expert by its mass. It can be high even when the experts agree, if their intervals are narrow."
)
FRAME = 'The frame is the range of all possible values. "Don\'t know" and discounted mass go to it.'
WEIGHT = "How much this expert counts beside the others. Only the averaging rules use it."
DISCOUNT = "The share of this expert's mass that is turned into \"don't know\": 0 trusts fully, 1 not at all."
SHAPE = "How the belief is spread inside the interval. Empty means a triangle."
LIMIT_STATE = (
    "A formula that falls below the threshold when the structure fails, such as strength minus load. You can paste it "
    "from a spreadsheet, NumPy or MATLAB.\n\nA longer calculation takes one `name = formula` a line, with `#` before a "
    "comment. Write each way of failing as `bending: M_R - M_E`, and it gets a result of its own."
)
KIND = (
    "Constant: known exactly. Range: only its ends are known. Expert intervals: ranges with shares of belief. "
    "A distribution: for scatter that has been measured."
)
VALUES = (
    "For example `6`, `25 to 45`, `mean 560, CoV 5%`, `98% below 20, CoV 25%` or `data 27.1; 31.4; 25.8`. "
    "Any number may be arithmetic, such as `1.09*520`, and a parameter may use constants: `mean b + 2`."
)
TEST_DATA = "The results stay in the study. The fewer they are, the heavier the tails of their distribution."
SWEEP = "Only the marked values were computed; the lines between them guide the eye."
CHECK = (
    "The check is a second, rougher calculation by another method. It agrees if the two differ by at most a factor "
    "of 1.5, after allowing for its scatter. So it catches a gross error, but does not confirm the digits."
)
INDEX_BETA = "The reliability index of the failure probability, β = −Φ⁻¹(Pf). Larger is safer."
LIFE = (
    "The first time is the last at which the upper bound, Pl, meets the target. The second is the same for the lower "
    "bound, Bel: better knowledge could gain that much at most."
)
BEFORE_AND_AFTER = (
    "The chance that the variable is at or below each value. The faint lines are as it was entered, and the strong "
    "ones allow for what was observed, a time survived included. They are estimated by sampling."
)
THRESHOLD = "Failure is a limit state below this value. Exactly reaching it is safe."
FAILURE = "The probability that the limit state is below the threshold. With evidence it is a range, [Bel, Pl]."
RELIABILITY = "The probability of no failure. With evidence it is a range, [Bel, Pl]."
RULE = "How the experts' BPAs are merged into one."
BINS = "The number of intervals of equal width. More of them give closer bounds."
BETA = "The distance from the median point to the design point, in standard deviations. Larger is safer."
DESIGN_POINT = "The design point is the likeliest combination of values at which the structure just fails."
ALPHA = (
    "The sensitivity factor α is positive for a resistance and negative for a load. Its square is the variable's "
    "share in the scatter of the limit state there."
)
PARTIAL_FACTOR = (
    "A partial factor is the characteristic value over the design value for a resistance, and the inverse for a load. "
    "For negative values the two change places, and where the signs differ there is none. It belongs to this "
    "design's own β, not to the target."
)
CALLS = "The points, or blocks of boxes, at which the model was evaluated."
SEED = "The same seed gives the same samples, and so the same answer."
CORRELATION = "From -1 to 1. Above 0, large values of the two tend to go together; below 0, large with small."
ELLIPSOID = "Boxes outside the ellipse are ruled out: they lose their mass, and the rest is rescaled to 1."
ELLIPSOID_TEST = "Testing only corners drops a box that the ellipse crosses between them, which can be unsafe."
MEMBERSHIP = "How well a value fits what an expert said, from 0 to 1: a shape on each interval, as high as its mass."
ENTROPY = "Each bar is the mean height of its curve: how vague that function is, from 0 (sharp) to 1 (anything goes)."
DENSITIES = "Each function, scaled inside each combined interval to its mass."
STATEMENTS = "Each bar is an interval that an expert gave, labelled with its mass."
BPA_BARS = "Each bar is an interval, as high as its mass. Bars that would hide each other are stacked."
BOUNDS = "Each line runs from the lower bound, a dot, to the upper bound, a diamond. Further left is safer."
JOINT = "Each cell is a box: the deeper its shade or the higher its bar, the more mass. An empty one has none."
SCENARIO_INTERVAL = "The range that this scenario stands for. It matters only for the ellipsoid of dependence."
CREDIBILITY = "The joint mass of these scenarios: how far the experts believe in this combination."
BASIS = "The tolerance limit is exceeded by 99% (A-basis) or 90% (B-basis) of all values, at 95% confidence."
BELIEF_DEGREE = "A degree of belief in Liu's uncertainty theory. It is not a probability, and is usually larger."
INDEX = "The expected value of g, the limit state less the threshold, over its standard deviation. Larger is safer."
PROBABILISTIC = "Sampled with each distribution read as a probability distribution, all independent."
LEVELS = "The number of α-cuts: nested intervals of equal mass that stand for it in the evidence methods."
AREAS = (
    "Bel is the minimum of the experts' membership functions: the part on which all agree. "
    "pl is the maximum: the part that at least one accepts."
)
SURFACES = "Each line is where that surface meets the threshold, with any other variables at the design point."
COMBINATIONS = "The most credible combination can hide a worse one. A set of scenarios counts as its worst member."
GAP_CLOSED = "Share of the gap between Bel and Pl that closes"
PINCHING = (
    "Each variable in turn has its intervals shrunk to points (pinching), on average over where its value may turn out."
)
PINCHED_BOUNDS = "The bounds could then end up anywhere within the present ones."
PINCHED_IF_OBSERVED = "What was observed then weighs those points anew, so the bounds may also leave the present ones."
COST = (
    "A formula of constants, such as a price, a weight or the area w\\*t. With a cost, several constants can vary, "
    "and the cheapest design that meets the target is found."
)
DESIGN_RANGE = "A range, such as 2 to 4, or a list of sizes, such as 12; 16; 20."
OPTION_VALUES = "Such as B = 3.2; t = 1. The constants that are not listed stay as they are in the study."
TARGET = (
    "The least reliability index β that you accept, such as 3.8, or the greatest failure probability, such as 1e-4."
)

EACH_MODE = (
    "The target is held against failure of the whole structure, or against each mode on its own. If it is for each "
    "mode, the whole may fail more often than the target allows one mode to."
)

FAMILY_TITLES = {
    "normal": "Normal",
    "lognormal": "Lognormal",
    "gumbel": "Gumbel (largest)",
    "gumbel-min": "Gumbel (smallest)",
    "weibull": "Weibull",
    "frechet": "Fréchet",
    "gev": "GEV",
    "gamma": "Gamma",
    "exponential": "Exponential",
    "uniform": "Uniform",
    "triangular": "Triangular",
    "beta": "Beta",
}
KIND_TITLES = {
    "constant": "Constant",
    "interval": "Range",
    "evidence": "Expert intervals",
    **FAMILY_TITLES,
    "any": "Any distribution",
    "binned": "Binned distribution",
    "fuzzy": "Fuzzy number",
    "scenarios": "Scenarios",
    "uncertain": "Uncertain (Liu)",
}
_BY_MOMENTS = ("mean 560, CoV 5%", "5% below 500, std 28")
# What the Values of each kind may be like.
EXAMPLES = {
    "interval": ("25 to 45", "35 ± 10"),
    "normal": (*_BY_MOMENTS, "mean 3, std 2, truncated 0 to inf", "data 27.1; 31.4; 25.8"),
    "lognormal": (*_BY_MOMENTS, "mean 90 to 110, std 10", "data 27.1; 31.4; 25.8"),
    **dict.fromkeys(("gumbel", "gumbel-min"), ("mean 12, CoV 25%", "98% below 20, CoV 25%", "location 11, scale 2")),
    **dict.fromkeys(("weibull", "frechet", "gamma"), (*_BY_MOMENTS, "shape 8, scale 100")),
    "gev": ("location 10, scale 2, shape 0.2",),
    "exponential": ("mean 5",),
    "uniform": ("lower 2, upper 7",),
    "triangular": ("lower 2, mode 3, upper 7",),
    "beta": ("mean 3, std 1, lower 0, upper 10",),
    "any": ("mean 100, std 10", "mean 20, lower 0, upper 100", "mean 20, CoV 50%, lower 0"),
    "binned": ("normal, mean 0, std 1, frame -3 to 3, bins 10",),
    "fuzzy": ("100; 120; 150", "100; 115; 125; 150, levels 10"),
    "uncertain": ("linear, 2; 7", "zigzag, 2; 3; 7", "normal, mean 5, std 1"),
}
UNDECIDED_REASONS = {
    "gap": "The target lies between the bounds.",
    "scatter": "The estimate is too near the target for its samples to tell.",
    "resolution": "The target is too near a bound for the proof to tell.",
    "check": "A second method does not confirm the side of the target that this answer is on.",
    "unsettled": "The method has not settled on an answer.",
    "cut-tails": "Tails that may fail were left out, and they could exceed it.",
    "no-probability": "This method gives no bounds on a probability.",
    "units": "The units in a formula disagree, so these figures may be far off. Mend that first.",
    "one-place": "This method does not search a black box for other ways of failing. The surrogate method does.",
    "wide-p-box": "A p-box reaches too far to search a black box along it. Narrow its range, or use a formula.",
    "unsearched": "The calls or the time ran out before the search for other ways of failing was complete.",
    "unexplained": "A search met failures that the surrogate does not account for, and they could exceed it.",
}

ASSURANCES = {
    "guaranteed": "Proven to enclose the true bounds for this formula and these inputs, taking the variables as "
    "independent apart from any dependence entered. With another dependence, failure can be likelier.",
    "statistical": "Estimated by sampling, with a confidence interval.",
    "approximate": "From a simplification whose error is not known; the true bounds may be wider.",
}
AGREEMENTS = {True: "agrees", False: "disagrees", None: "inconclusive"}
CHECKS = {"exact": "the exact method"}
_ONE_POINT = "it looks near one likely point of failure, and can miss another way of failing or a strong curvature"
BLIND_SPOTS = {
    "vertex": "it looks only at corners, and can miss a peak inside an interval",
    **dict.fromkeys(("form", "sorm", "farm", "sarm"), _ONE_POINT),
    "surrogate": "a surrogate can miss a narrow or sudden way of failing that no call came near",
}
BUDGET = "The run ends sooner if the answer settles. Stop keeps the estimate, and Keep going starts from there."
SURROGATE_DESIGN_POINT = "The likeliest way to fail, as found on the surrogate, and each variable's share in it."
ASSUMPTIONS = {
    "independent": "Knowing one variable tells nothing about another. This is often assumed with no evidence.",
    "correlated": "Some variables tend to rise or fall together, by a coefficient that you give.",
    "unknown": "Nothing is assumed: the bounds hold for every way in which these variables could depend on each other.",
}
