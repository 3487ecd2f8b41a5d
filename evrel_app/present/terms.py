"""One line of help for each term of art, so that it is explained the same way everywhere."""

BEL = "Belief (Bel) is the probability that the evidence demands: the lower bound."
PL = "Plausibility (Pl) is the probability that the evidence cannot rule out: the upper bound."
PF = "Pf assumes an even spread inside each interval, or a binned variable's own distribution. It is not a bound."
MASS = "The share of belief that the value lies somewhere in this interval. One expert's masses add up to 1."
BPA = "A basic probability assignment (BPA) is a list of intervals, each with its mass."
BOX = "A box is one interval of each variable. Its mass is the product of theirs."
CONFLICT = "The chance that intervals drawn from each expert, by their masses, have nothing in common."
FRAME = 'The frame is the range of all possible values. "Don\'t know" and discounted mass go to it.'
WEIGHT = "How much this expert counts beside the others. Only the averaging rules use it."
DISCOUNT = "The share of this expert's mass that is turned into \"don't know\": 0 trusts fully, 1 not at all."
SHAPE = "How the belief is spread inside the interval. Empty means a triangle."
LIMIT_STATE = (
    "A formula that falls below the threshold when the structure fails, such as strength minus load. It may use "
    "`+ - * / ^`, `pi`, `sqrt exp ln log10 abs min max`, trigonometric functions and `where(a <= b, x, y)`. "
    "You can paste it from a spreadsheet, NumPy or MATLAB."
)
THRESHOLD = "Failure is a limit state below this value. Exactly reaching it is safe."
FAILURE = "The probability that the limit state is below the threshold. With evidence it is a range, [Bel, Pl]."
RELIABILITY = "The probability of no failure. With evidence it is a range, [Bel, Pl]."
RULE = "How the experts' BPAs are merged into one."
BINS = "The number of intervals of equal width. More of them give closer bounds."
BETA = "The distance from the median point to the design point, in standard deviations. Larger is safer."
DESIGN_POINT = "The design point is the likeliest combination of values at which the structure just fails."
IMPORTANCE = "A bar is a random variable's share in the scatter of the limit state at the design point."
CALLS = "The points, or blocks of boxes, at which the model was evaluated."
SEED = "The same seed gives the same samples, and so the same answer."
CORRELATION = "From -1 to 1. Above 0, large values of the two tend to go together; below 0, large with small."
ELLIPSOID = "Boxes outside the ellipse are ruled out: they lose their mass, and the rest is rescaled to 1."
ELLIPSOID_TEST = "Testing only corners drops a box that the ellipse crosses between them, which can be unsafe."
MEMBERSHIP = "How well a value fits what an expert said, from 0 to 1: a shape on each interval, as high as its mass."
ENTROPY = "How vague a membership function is over the frame, from 0 (sharp) to 1 (anything goes)."
SCENARIO_INTERVAL = "The range that this scenario stands for. It matters only for the ellipsoid of dependence."
CREDIBILITY = "The joint mass of these scenarios: how far the experts believe in this combination."
BASIS = "The tolerance limit is exceeded by 99% (A-basis) or 90% (B-basis) of all values, at 95% confidence."
BELIEF_DEGREE = "A degree of belief in Liu's uncertainty theory. It is not a probability, and is usually larger."
INDEX = "The expected value of g, the limit state less the threshold, over its standard deviation. Larger is safer."
PROBABILISTIC = "Sampled with each distribution read as a probability distribution, all independent."
LEVELS = "The number of α-cuts: nested intervals of equal mass that stand for it in the evidence methods."
JUDGEMENTS = "A thin line runs between an expert's extremes. A thicker bar holds a larger share of their belief."
AREAS = "Bel is the least of the experts' functions, and pl the greatest."
SURFACES = "Each line is where that surface meets the threshold, with any other variables at the design point."
COMBINATIONS = "The most credible combination can hide a worse one. A set of scenarios counts as its worst member."
VARIANCE_SHARE = "Share of the variance of the limit state"
GAP_CLOSED = "Share of the gap between Bel and Pl that closes"
PINCHING = (
    "Each variable in turn has its intervals shrunk to points (pinching), on average over where its value may turn "
    "out. The bounds could then end up anywhere within the present ones."
)
TARGET = "The greatest failure probability that you accept. The value at which the upper bound, Pl, meets it is found."

# Each kind of variable: its title, and what it is.
KINDS = {
    "evidence": ("Expert intervals", "ranges with shares of belief."),
    "random": ("Random", "a probability distribution, for scatter that has been measured."),
    "binned": ("Binned distribution", "a distribution cut into intervals of equal width."),
    "fuzzy": ("Fuzzy number", "a lowest, a likeliest and a highest value."),
    "scenarios": ("Scenarios", "one of several distributions, with experts' masses on which."),
    "uncertain": ("Uncertain (Liu)", "a distribution of belief degrees, for uncertainty theory."),
}

ASSURANCES = {
    "guaranteed": "Proven to enclose the true bounds for this formula and these inputs, taking the variables as "
    "independent apart from any correlations entered. With another dependence, failure can be likelier.",
    "statistical": "Estimated by sampling, with a confidence interval.",
    "approximate": "From a simplification whose error is not known; the true bounds may be wider.",
}
CHECKS = {"exact": "the exact method"}
