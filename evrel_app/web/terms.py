"""One line of help for each term of art, so that it is explained the same way everywhere."""

BEL = "Belief (Bel) is the probability that the evidence guarantees: the lower bound."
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
    "`+ - * / ^`, `pi`, `sqrt exp ln log10 abs min max`, trigonometric functions and `where(a <= b, x, y)`."
)
THRESHOLD = "Failure is a limit state below this value. Exactly reaching it is safe."
FAILURE = "The probability that the limit state is below the threshold. With evidence it is a range, [Bel, Pl]."
RELIABILITY = "The probability of no failure. With evidence it is a range, [Bel, Pl]."
RULE = "How the experts' BPAs are merged into one."
BINS = "The number of intervals of equal width. More of them give closer bounds."
