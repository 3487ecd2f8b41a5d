"""One line of help for each term of art, so that it is explained the same way everywhere."""

BEL = "Belief (Bel) is the lower bound: the smallest probability that the evidence allows."
PL = "Plausibility (Pl) is the upper bound: the largest probability that the evidence allows."
PF = (
    "The curve Pf is a single estimate, not a bound. It assumes a uniform distribution inside each interval. "
    "For a distribution that was divided into intervals (binned), it uses the original distribution."
)
MASS = (
    "The mass is the share of belief that the value lies somewhere in this interval. One expert's masses add up to 1."
)
BPA = "A basic probability assignment (BPA) is a list of intervals, each with its mass."
QUANTILES = "The 5% quantile is a low estimate: the expert gives a 5% probability that the true value is below it."
BOX = "A box is a combination of intervals, one from each variable."
DISAGREEMENT = (
    "The disagreement is 0% if the experts gave the same answer, and 100% if no two answers overlap. It is the share "
    "of two experts' answers that does not overlap, averaged over all pairs of experts."
)
CONFLICT = (
    "Dempster's conflict is the probability that the experts' intervals have no value in common, if one interval is "
    "drawn from each expert by its mass. It can be high even when the experts agree, if their intervals are narrow."
)
FRAME = (
    "The frame is the range of all possible values. "
    'The mass of "don\'t know" and any discounted mass are given to the frame.'
)
WEIGHT = "How much this expert counts compared with the other experts. Only the averaging rules use the weight."
DISCOUNT = (
    "The share of this expert's mass that is turned into \"don't know\". 0 means full trust, and 1 means no trust."
)
SHAPE = "How the belief is distributed inside the interval. If you leave this empty, the shape is a triangle."
LIMIT_STATE = (
    "A formula that falls below the threshold when the structure fails, such as strength minus load. You can paste it "
    "from a spreadsheet, NumPy or MATLAB.\n\nFor a longer calculation, write one `name = formula` on each line. "
    "Start a comment with `#`. Write a failure mode as `bending: M_R - M_E`. Each mode gets its own result."
)
KIND = (
    "Choose Constant if the value is known exactly, and Range if only its limits are known. Choose Expert intervals "
    "if experts give intervals with masses. Choose a distribution if the scatter has been measured."
)
VALUES = (
    "For example `6`, `25 to 45`, `mean 560, CoV 5%`, `98% below 20, CoV 25%` or `data 27.1; 31.4; 25.8`. "
    "Any number can be a calculation, such as `1.09*520`, and a parameter can use constants: `mean b + 2`."
)
TEST_DATA = "The test results are saved in the study. With fewer results, the distribution has heavier tails."
SWEEP = "Only the marked values were computed. The lines only connect them."
CHECK = (
    "The check is a second, quicker calculation by another method. It can find a large error, but it does not confirm "
    "the digits. It agrees if the two results differ by at most a factor of 1.5, apart from its own sampling error."
)
INDEX_BETA = (
    "The reliability index β expresses the failure probability on another scale: β = −Φ⁻¹(Pf). A larger β is safer."
)
LIFE = (
    "The upper bound (Pl) meets the target until the first time shown. The lower bound (Bel) meets it until the "
    "second time. Better knowledge of the intervals could extend the life to the second time at most."
)
BEFORE_AND_AFTER = (
    "The curves show the probability that the variable is at or below each value. Faint lines show the variable as "
    "it was entered. Strong lines show it after the observations and any time survived. The curves are estimated by "
    "sampling."
)
THRESHOLD = "The structure fails if the limit state is below this value. A limit state equal to this value is safe."
FAILURE = (
    "The probability that the limit state is below the threshold. "
    "With intervals, it has a lower and an upper bound: [Bel, Pl]."
)
RELIABILITY = (
    "The probability that the structure does not fail. With intervals, it has a lower and an upper bound: [Bel, Pl]."
)
RULE = "How the experts' BPAs are combined into one BPA."
BINS = "The number of intervals of equal width. More intervals give narrower bounds."
BETA = "The distance from the median point to the design point, in standard deviations. A larger β is safer."
DESIGN_POINT = "The design point is the most likely combination of values at which the structure just fails."
ALPHA = (
    "The sensitivity factor α is positive for a resistance and negative for a load. α² is the variable's "
    "share of the variance of the limit state at the design point."
)
PARTIAL_FACTOR = (
    "For a resistance, the partial factor is the characteristic value divided by the design value. For a load, it is "
    "the inverse. If both values are negative, the ratio is inverted. If their signs differ, no factor is given. The "
    "factors correspond to the β of this design, not to the target β."
)
CALLS = "The number of points, or blocks of boxes, at which the model was evaluated."
SEED = "The same seed gives the same samples, and so the same answer."
CORRELATION = (
    "From -1 to 1. Above 0, one variable tends to be large when the other is large. "
    "Below 0, one tends to be large when the other is small."
)
ELLIPSOID = (
    "Boxes outside the ellipse are excluded. Their mass is removed, and the other masses are scaled to add up to 1."
)
ELLIPSOID_TEST = (
    "If only the corners are tested, a box is excluded even when the ellipse passes between its corners. "
    "This can be unsafe."
)
MEMBERSHIP = (
    "A membership function shows how well each value fits an expert's answer, from 0 to 1. "
    "Each interval adds a shape whose height is the interval's mass."
)
ENTROPY = (
    "The entropy measures how vague a membership function is, from 0 (precise) to 1 (every value fits fully). "
    "It is not a probability. Each bar is the mean height of one curve."
)
DENSITIES = (
    "Each density is a membership function, scaled so that its area in each combined interval equals that interval's "
    ""
    "mass."
)
STATEMENTS = "Each bar is an interval that an expert gave, labelled with its mass."
BPA_BARS = "Each bar is an interval, and its height is the mass. If intervals overlap, their bars are stacked."
BOUNDS = "Each line runs from the lower bound (dot) to the upper bound (diamond)."
JOINT = "Each cell is a box. A stronger colour or a higher bar means more mass. An empty cell has no mass."
SCENARIO_INTERVAL = (
    "The range of values that this scenario represents. It is used only for the ellipsoid of dependence."
)
CREDIBILITY = "The joint mass of these scenarios: how strongly the experts believe in this combination."
BASIS = "The tolerance limit is exceeded by 99% (A-basis) or 90% (B-basis) of all values, at 95% confidence."
BELIEF_DEGREE = "A degree of belief in Liu's uncertainty theory. It is not a probability, and it is not Bel."
INDEX = (
    "The index is the expected value of g divided by its standard deviation, where g is the limit state minus the "
    "threshold. A larger index is safer."
)
PROBABILISTIC = (
    "The failure probability if each distribution is treated as an independent probability distribution. "
    "It is estimated by sampling."
)
LEVELS = (
    "The number of α-cuts. "
    "These are nested intervals of equal mass that represent the fuzzy number in the evidence methods."
)
AREAS = (
    "Bel is the minimum of the experts' membership functions: the part on which all agree. "
    "pl is the maximum: the part that at least one expert accepts. These curves are not probabilities."
)
SURFACES = "Each line shows where one surface equals the threshold. Any other variables are fixed at the design point."
COMBINATIONS = (
    "A less credible combination can have a higher failure probability than the most credible one. "
    "For a set of scenarios, the worst scenario in the set is used."
)
GAP_CLOSED = "Share of the gap between Bel and Pl that closes"
PINCHING = (
    "Each bar shows how much the gap would close if only that variable were known exactly (pinching). "
    "The shares need not add up to 100%."
)
PINCHED_AVERAGE = (
    "A result for a variable that is known exactly is an average over the values that the variable could have. "
    "One real measurement can give a much higher or lower failure probability."
)
PINCHED_IF_OBSERVED = "Because of the observations, the new bounds can lie outside the present bounds."
COST = (
    "A formula of constants, such as a price, a weight or the area w\\*t. If you give a cost, EvRel can vary several "
    "constants and search for the cheapest design that meets the target."
)
DESIGN_RANGE = "A range, such as 2 to 4, or a list of sizes, such as 12; 16; 20."
OPTION_VALUES = "For example, B = 3.2; t = 1. Constants that you do not list keep their values from the study."
TARGET = (
    "The lowest reliability index β that you accept, such as 3.8, or the highest failure probability, such as 1e-4."
)

EACH_MODE = (
    "The target can apply to the whole structure, or to each failure mode separately. If it applies to each mode, "
    "the failure probability of the whole structure can be higher than the target."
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
    "scatter": "The estimate is so close to the target that the sampling error could change the verdict.",
    "resolution": "The target is so close to a bound that the numerical error of the proof could change the verdict.",
    "check": "A second method does not confirm the verdict of the first method.",
    "unsettled": "The method has not converged.",
    "cut-tails": (
        "Tails in which the structure may fail were left out. "
        "With them, the failure probability could exceed the target."
    ),
    "no-probability": "This method gives no bounds on a probability.",
    "units": "The units in a formula disagree, so these results may be very wrong. Correct the units first.",
    "one-place": "This method does not search a black box for other failure regions. The surrogate method does.",
    "wide-p-box": (
        "A p-box is too wide for the search for other failure regions of a black box. "
        "Narrow the p-box, or use a formula."
    ),
    "unsearched": "The calls or the time ran out before the search for other failure regions was complete.",
    "unexplained": (
        "A search found failures that the surrogate does not predict. "
        "With them, the failure probability could exceed the target."
    ),
}

ASSURANCES = {
    "guaranteed": "A proof shows that the true bounds lie within this answer, for this formula and these inputs. It "
    "assumes that the variables are independent, apart from any dependence that was entered. With another dependence, "
    "the failure probability can be higher.",
    "statistical": "The answer is estimated by sampling, and has a confidence interval.",
    "approximate": (
        "The answer comes from a simplified calculation whose error is not known. The true bounds may be wider."
    ),
}
AGREEMENTS = {True: "agrees", False: "disagrees", None: "inconclusive"}
CHECKS = {"exact": "the exact method", "real-points": "evaluating the model at single points"}
_ONE_POINT = (
    "the method examines only the region near one design point, so it can miss another failure region or a strong "
    ""
    "curvature"
)
BLIND_SPOTS = {
    "vertex": "the method evaluates only the ends of the intervals, so it can miss a peak inside an interval",
    **dict.fromkeys(("form", "sorm", "farm", "sarm"), _ONE_POINT),
    "surrogate": "a surrogate can miss a narrow or sudden failure region if the model was never called near it",
}
BUDGET = (
    "The run ends earlier if the answer converges. Stop keeps the present estimate, and Keep going continues from it."
)
SURROGATE_DESIGN_POINT = (
    "The most likely values at failure, found on the surrogate. The percentages show each variable's importance."
)
ASSUMPTIONS = {
    "independent": (
        "The value of one variable gives no information about another. This is often assumed without evidence."
    ),
    "correlated": "Some variables tend to rise or fall together. You give a coefficient for how strongly they do so.",
    "unknown": "Nothing is assumed. The bounds hold for every possible dependence between these variables.",
}
