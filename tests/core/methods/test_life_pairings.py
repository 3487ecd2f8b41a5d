"""Every kind of variable with time or an observation, under every method: a right answer or a clear reason."""

import numpy as np
import pytest
from scipy.stats import norm

import evrel_core as ev
from evrel_core.methods.method_table import METHODS
from tests.core.methods.test_pairings import INTERVALS, PIECES, VARIABLES

# Failure is a > 2.2 in both: at the last step, or among the values above 1.6 that the observation leaves.
FAILS_ABOVE, SEEN_ABOVE = 2.2, 1.6
FEATURES = {
    "time": ("3.2 - a - t/4", {"time": ev.Time(until=4)}),
    "observation": ("2.2 - a", {"observations": {"seen": {"holds": "a > 1.6"}}}),
}


def by_hand(kind, feature):
    least, greatest, scatter, masses = np.array(PIECES[kind], dtype=float).T

    def above(level, means):
        return norm.sf(level, means, scatter) if scatter.any() else means > level

    # Under Dempster's rule an interval keeps its part above what was seen, which here still has safe values.
    seen = masses @ above(SEEN_ABOVE, greatest) if feature == "observation" else 1
    return [masses @ above(FAILS_ABOVE, means) / seen for means in (least, greatest)]


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("kind", PIECES)
def test_a_right_answer_or_a_clear_reason(kind, feature):
    limit_state, options = FEATURES[feature]
    study = ev.Study(limit_state, {"a": VARIABLES[kind]}, **options)
    fitting = ["two-layer"] if kind == "scenarios" else ["exact", "sampling"]
    for method in ["auto", *METHODS]:
        if method in ("auto", *fitting):
            allowed = 1e-6 if kind in INTERVALS and method != "sampling" else 0.04
            assert ev.analyse(study, method).failure == pytest.approx(by_hand(kind, feature), rel=allowed), method
        else:
            reason = rf"{method} does not fit this study: it [^.]+\. Use {' or '.join(fitting)}\.$"
            with pytest.raises(ev.InputError, match=reason):
                ev.analyse(study, method)


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_what_no_method_takes_is_refused_with_the_fix(method, feature):
    limit_state, options = FEATURES[feature]
    with pytest.raises(ev.InputError, match=r"is not a probability and cannot be .*\. Use a probability"):
        ev.analyse(ev.Study(limit_state, {"a": VARIABLES["uncertain"]}, **options), method)
    with pytest.raises(ev.InputError, match=r"needs a formula, not a black box\. Write the limit state as a formula"):
        ev.analyse(ev.Study(limit_state, {"a": VARIABLES["random"]}, **options), method, model=lambda a: 2 - a)
