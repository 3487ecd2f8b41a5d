"""Every allowance that a guaranteed result rests on, with its derivation.

Changing one could make a guaranteed result false. An allowance for an error is safe to enlarge, but a limit or a
convention is not. Constants that merely trade time against tightness are not here: they stand where they are used.
There are four parts: enclosures of formulas, the proof, distributions, and evidence.

The derivations use the standard model of rounding (Higham 2002): + - * / and sqrt in floats have a relative error of
at most u = EPSILON/2 = 1.1e-16, unless the result underflows or overflows. Errors are given to first order in u. One
unit in the last place (ulp) is at most 2u of a number. A float stands for a real number that rounds to it, so reading
it costs one more u. "Tested" marks an assumption about a library, which the tests compare with mpmath.
"""

import math
import sys
from decimal import Decimal

EPSILON = sys.float_info.epsilon
SMALLEST_NORMAL = sys.float_info.min
LARGEST_FLOAT = sys.float_info.max

# ==== ENCLOSURES OF FORMULAS

# ---- Interval arithmetic in floats

# Each end of a step's range moves outward by this share of itself, 8u. That multiplication rounds by u, so 7u remain:
# 3.5 ulps or more. An input or a constant is within u of its decimal, and + - * / and sqrt err by u. NumPy's
# elementary functions err by about 1 ulp, and exprel by one division more (tested). A result that underflows or
# overflows has no bounded relative error, and is moved out to SMALLEST_NORMAL or back to LARGEST_FLOAT instead.
# An input below SMALLEST_NORMAL does not move, and so stands for its binary value and not for a decimal.
OUTWARD_ROUNDING = 4 * EPSILON

# How far one step in floats can be from the exact result for the same arguments, as a share of the largest value in
# the step's range: the 7u above, and 3u for the rounding of the error bound itself. An underflow adds SMALLEST_NORMAL.
STEP_ERROR = 5 * EPSILON

# sin and cos have an extreme where (x - crest)/2π is a multiple of 1/2. This allowance on that quotient is a share of
# |x|. Every extreme but that of cos at 0, where the quotient is exact, has |x| ≥ π/2 and so |x - crest| ≤ 2|x|. The two
# constants, the subtraction and the division then cost (0.6u + 2·2.4u)|x|/2π < 0.9u|x|, and the two later subtractions
# cost less than 0.7u|x|. That is below 2u|x|.
PERIOD_COUNT_ROUNDING = EPSILON

# Over a width below this, tan has crossed a pole exactly if it ends lower than it began. After a pole,
# tan(hi) = tan(hi - π), and hi - π lies at least 2.6e-6 below lo. The slope 1 + tan² is at least 2|tan|, so the two
# values differ by 5e-6 of their size, which rounding cannot reverse.
BELOW_PERIOD_OF_TAN = 3.14159

# The slope of exprel over its value is 1/2 + x/12 - x³/720 + … Below EXPREL_SERIES_LIMIT two terms are used, which
# err by less than 0.01³/720 = 1.4e-9. Above it the closed form subtracts terms of size 100 at most: an error of 1e-13.
EXPREL_SERIES_LIMIT = 0.01
EXPREL_GROWTH_ERROR = 1e-8
# exp(x) overflows from 709.78 on, but exp(x)/x only from 716. So a lower bound of exprel is taken no further out.
LARGEST_EXPREL_ARGUMENT = 709.0

# ---- Derivatives

# Slopes and their products are rounded to nearest, which keeps signs. A sum can cancel, so each of its terms first
# moves outward by this share of itself, 9000u. An ordinary slope with its multiplication costs up to 8u. The worst are
# a^(b - 1) and exp(-x²/2), whose rounded exponent costs 745u at the edge of the floats' range. So this covers a chain
# of 1,000 ordinary steps between two sums, even if every rounding errs in full and the same way.
CHAIN_RULE_ROUNDING = 1e-12

# A term does not move beyond a whole number below this that is known to bound it. Sums and products of whole numbers
# are exact up to 2^53. A product that comes out below 2^20 had no larger factor, and so was never rounded.
LARGEST_EXACT_SLOPE = 2**20

# ---- Affine forms

# The rounding of one affine operation, as a share of the summed sizes of all its terms: 90u. A form has at most
# MAX_INPUT_SYMBOLS + MAX_ERROR_SYMBOLS = 40 coefficients. Each is a sum of up to four products, which costs 4u of the
# sizes. Summing them to a radius costs 40u. A product of two radii thus errs by 81u, which is the worst case.
AFFINE_ROUNDING = 1e-14
MAX_INPUT_SYMBOLS = 16
MAX_ERROR_SYMBOLS = 24

# The same where a function and its slope are evaluated to linearise it: 900u. The values cost 7u each and their
# differences 4u. The slope of a power costs up to 745u, as above, and turns the tangent by that share.
LINEARISATION_ROUNDING = 10 * AFFINE_ROUNDING

# An underflow errs by less than SMALLEST_NORMAL = 2.2e-308, and one affine operation has fewer than 400 products.
AFFINE_UNDERFLOW = 1e-300

# ---- Multiprecision
# These define what a tie is. They are conventions, not bounds: no finite precision can tell every pair of real numbers
# apart. Each leaves guard digits for the rounding in the one before.

# A float prints with up to 17 digits, so a product of five is exact.
DIGITS = 100
# Numbers beyond 10 to this power count as infinite, and their reciprocals as 0. So does exp of a larger argument.
LARGEST_EXPONENT = 10**7
# Two numbers that agree to so many digits are equal. The other ten absorb the rounding of 1/3 or √2 through the steps.
EQUAL_DIGITS = 90
# The argument of a function is first rounded to EQUAL_DIGITS. That moves sin or cos by up to 5e-90 of the argument, so
# a value below about 1e-87 of the argument is a zero.
ZERO_OF_SINE_DIGITS = EQUAL_DIGITS - 3
# A function magnifies that rounding by its condition number, so tan(atan(3)) misses 3 in the 89th digit. Its value is
# taken to be a decimal of SHORT_DIGITS if it agrees with that to so many digits, which allows a condition of 1e10.
MAGNIFIED_DIGITS = 80
SHORT_DIGITS = 17  # Enough to print any float.
# Floats tell all decimals of 15 digits apart. One that needs more digits was computed, not typed.
TYPED_DIGITS = 15
# But the float of a fraction may print in fewer by chance, as that of 3/365 does. So a decimal of more digits than this
# is read as a simple fraction if it has that fraction's very float, which moves it by less than one float.
SURELY_TYPED_DIGITS = 12
# A computed constant stands for a short decimal or a simple fraction within so many ulps: 0.1 + 0.2 is 0.3.
COMPUTED_CONSTANT_ULPS = 4

# The open side of a jump reaches to this share of the gap between two floats from the jump. That gap is at least
# 1.1e-16 of the number, so this is its 88th digit: as near as can be while still unequal by EQUAL_DIGITS.
OPEN_END_SHARE = 1e-72

# Two lines of a lookup tree meet if they differ by this share of their terms. A line comes from at most 8 levels of
# operations that each round at 1e-99. The table then differs from the tree by less than EQUAL_DIGITS can see.
LINES_MEET = Decimal(10) ** (5 - DIGITS)

# ---- Ties in floats

# In floats, a difference that may be a tie is 0, and the argument of a floor is the next whole number, if it is within
# this share of being so: what a few steps may lose. Error bounds add it, so its size cannot make them false.
TIE_ROUNDING = 16 * EPSILON
# An end within this share of a cancellation, a jump or the edge of a domain is worked out again in DIGITS. For a floor
# it must exceed TIE_ROUNDING, so that no error bound is claimed where the rule above may act.
NEAR_TIE = 1e-11
# Both shares are capped at this distance from a whole number, which keeps their order for huge arguments.
MAX_DISTANCE_TO_WHOLE = 1e-3

# A range this narrow, relative to its size, is taken for one value when asking whether a divisor may stay at 0.
# Constant parts are folded into one step, whose range is 16u wide; this is 900u. A larger value is only more cautious.
THIN_RELATIVE_WIDTH = 1e-13
THIN_ABSOLUTE_WIDTH = 1e-300

# ---- Special functions: the relative error of SciPy's values. Tested to be less than a third of these.

ERF_ERROR = 1e-14
# The tail is about exp(-x²/2), so rounding x/√2 and its square costs 1.5x²·u: 2.4e-13 at the underflow, x = -37.5.
NORMAL_CDF_ERROR = 1e-12
NORMAL_QUANTILE_ERROR = 1e-14

# ---- Tables

# Linear interpolation in floats errs by at most this share, 16u, of height + |slope|·width, where height and width are
# the largest |y| and |x| of the segment. Rounding its points costs u·height + u·|slope|·width. The five operations of
# (y1 - y0)/(x1 - x0)·(x - x0) cost 5u of a rise of at most 2·height, and adding y0 costs u·height: 12u in all.
TABLE_ROUNDING = 8 * EPSILON
# Neighbouring xs differ by more than this share of their size. So they are distinct floats, and rounding them changes
# a slope by at most 0.3%, which the spare 4u above covers.
TABLE_LEAST_GAP = 1e-13
# Beyond this size a difference or a slope may overflow, and a segment is bounded only by its two ys.
TABLE_LARGEST_NUMBER = 1e300

# ---- Turning points

# The least eigenvalue of the Hessian, scaled to a unit diagonal, must exceed the norm of its uncertainty by this. With
# n ≤ 400 inputs it covers the solver's error, about n·EPSILON, and CHAIN_RULE_ROUNDING in each entry, n·1e-12.
LEAST_CURVATURE = 1e-9
# Newton's method has converged when its step is this share of the point. Functions round their arguments to
# EQUAL_DIGITS, so they would not feel a much smaller one. The value then errs by the square of this.
LAST_NEWTON_STEP = 1e-88

# ==== THE PROOF
#
# Masses are not rounded outward. They are sums of products of positive numbers, so after n operations their relative
# error is at most n·u. That is the 1e-10 which docs/trust.md takes on trust. Masses need an allowance only where one is
# subtracted from another.

# ---- The search of a box

# Covers: the true width of an interval [lo, hi], against the float hi - lo. A share of M = max(|lo|, |hi|).
# Bound: each end is within u·M of the number that it stands for. The subtraction errs by at most 2u·M, and so does
#   adding this allowance. That is 6u·M in all.
# Margin: 8u against 6u.
WIDTH_ALLOWANCE = 4 * EPSILON

# Covers: the rounding of d = Σ slope·distance, the most that g can drop from the centre in the mean value form.
# Bound: no term is negative, so the products and the sum over at most 500 inputs err by 501u = 6e-14 of d. A slope
#   comes from the chain rule, whose products are not rounded outward (its sums, which can cancel, are). If each partial
#   derivative is right to r of itself, a chain of N operations errs by N·(r + u). The last subtraction, g(centre) - d,
#   always gets its sign right, and its error of u is within the outward rounding of g(centre).
# Limits: N ≤ 900,000 nested operations with r = 19u, which holds for arithmetic and elementary functions; or
#   N ≤ 19,000 with r = 1e-13, as for the normal density far in its tail.
# Margin: a factor of 900 for a formula that is 1,000 operations deep.
MEAN_VALUE_FACTOR = 1 + 2e-9

# Covers: turning the value at a turning point, which is known to 88 digits and is not negative, into a lower bound.
# Bound: u for rounding it to a float, u for this product, and u for reading the result.
# Margin: 8u against 3u.
TURNING_VALUE_FACTOR = 1 - 4 * EPSILON

# ---- The quantiles of a random variable
#
# A computed quantile is Q(z) = F⁻¹(Φ(z)), at a standard normal value z. The true one is taken to lie between
# Q(z - QUANTILE_SHIFT) - e and Q(z + QUANTILE_SHIFT) + e, where e is the sum of the next three terms and of the
# distribution's own `quantile_error`. What each term covers is derived. That the special functions stay within it is
# not proven: tests/core/distributions/test_accuracy.py holds every family against mpmath, to 10.5 standard deviations.

# Covers: errors in the probability, namely in Φ(z), from which the masses come too, and in inverting F.
# Bound: a relative error r in the nearer tail Φ(-|z|) is a change of r·Φ(-|z|)/φ(z) in z. That ratio (Mills's) is
#   greatest at z = 0, where it is √(π/2) = 1.26.
# Margin: it allows r = 8e-7, while Φ itself is right to 1e-12.
QUANTILE_SHIFT = 1e-6

# Covers: the rounding of the quantile itself, as a share of its size.
# Bound: the worst case is a quantile exp(y), whose relative error is the absolute error of y. Below LARGEST_VALUE,
#   |y| ≤ 346, so four roundings in y cost 346·4u = 1.6e-13.
# Margin: a factor of 6.
QUANTILE_SHARE_OF_SIZE = 1e-12

# Covers: a quantile m + s·z that cancels to nearly 0, and so has no digits of its own. A share of the spread s.
# Bound: there |m| = |s·z|, and three roundings cost 3u·|z|·s, which is 3.5e-15·s for |z| ≤ 10.5. Distributions whose
#   terms can be larger than that declare it in their `quantile_error`.
# Margin: a factor of 2.8.
QUANTILE_SHARE_OF_SPREAD = 1e-14

# Covers: a quantile that underflows before it is scaled, and so loses all its digits. An absolute amount.
# Bound: what underflows is below 2.3e-308, and no scale may exceed 1e150, which gives 2.3e-158.
# Margin: a factor of 4e7.
QUANTILE_UNDERFLOW = 1e-150

# ---- The range of the values that p-box arithmetic takes

# Covers: overflow and underflow. A slice that reaches LARGEST_VALUE is left undecided. A step that reaches it is not
#   reduced to a p-box, and nor is a product with a factor that comes as near to 0 as SMALLEST_FACTOR.
# Bound: a product or quotient of two numbers between these lies between 1e-300 and 1e300.
# Margin: a factor of 4e7 to the nearer end of the floats' range.
LARGEST_VALUE = 1e150
SMALLEST_FACTOR = 1e-150

# Covers: a positive width that underflows. A width of 0 would claim that both ends of each interval are the same.
# Bound: this is the least positive float, so it is above anything that rounds to 0.
SMALLEST_WIDTH = 5e-324

# ---- Sums on a decimal lattice
#
# Values are counted in units of 10^-d, with d such that every sum is less than 10^LATTICE_DIGITS units in size.

# Different decimals of up to 15 digits round to different floats, so such a float stands for its decimal exactly.
LATTICE_DIGITS = 15

# 10^d = 2^d·5^d is a float exactly if 5^d < 2^53, that is for 0 ≤ d ≤ 22. Then n / 10^d is correctly rounded.
GREATEST_EXACT_POWER_OF_TEN = 22

# Sums that are smaller than this get the lattice of this size, so that d ≤ 294 and 10^d does not overflow.
SMALLEST_LATTICE_SIZE = 1e-280

# Covers: rounding a value down to whole units, by taking this many from rint(value·10^d).
# Bound: at less than 1e15 units, u is less than 0.112 units. Reading the value costs u, the power 2u, the product u,
#   and rint half a unit. That is 0.95 units in all.
# Margin: 2 against 0.95.
UNITS_LOST_TO_LATTICE = 2

# Covers: turning n units back into a float, as n / 10^d, where the power is not exact.
# Bound: the power costs 2u, the division u and reading the result u. That is 0.45 units in all.
# Margin: 1 against 0.45.
UNITS_LOST_FROM_LATTICE = 1


def fft_convolution_error(epsilon: float, length: int, count: int, norms: float) -> float:
    """A bound on the sum of the absolute errors in the `count` masses of a convolution by the fast Fourier transform.

    Args:
        epsilon: Twice the unit roundoff u of the type in which the transforms are done.
        length: That of the transforms, 2^t.
        count: The number of masses in the result.
        norms: S = ‖a‖₂ + ‖b‖₂, for the masses a and b of the two terms. Each adds up to at most 1.

    Bound: a transform has the relative error t·η in the Euclidean norm, with η = μ + 4√2·u, where μ is the error of
    the twiddle factors (Higham 2002, theorem 24.2). No entry of a spectrum exceeds 1, so the two forward transforms
    add t·η·S to the result c. The complex products add 2√2·u·‖c‖₂ and the inverse transform t·η·‖c‖₂, where
    ‖c‖₂ ≤ S/2. With μ = u, that is (5t + 0.71)·epsilon·S in all. By the Cauchy-Schwarz inequality, the sum of `count`
    errors is at most √count times their Euclidean norm. Setting negative results to 0 only lessens the error.

    Limits: the theorem is for radix 2. NumPy joins pairs of passes into one of radix 4, which is taken to be no worse.

    Margin: 8t against 5.06t, since t ≥ 13 wherever the transform is used. So μ may be as large as 4.9u.
    """
    return 8 * epsilon * math.log2(length) * math.sqrt(count) * norms


# ---- The absolute value of a p-box

# Covers: the rounding of a bound w on the width of intervals [L, U]. U and -L cannot both exceed w/2.
# Bound: w starts from differences of floats, which can cancel and so have WIDTH_ALLOWANCE added. It is then built up by
#   sums, and by products with bounds on slopes, in at most 3,000 steps. Nothing in those is negative. If each slope is
#   right to 1e-12 of itself, w is right to 3e-9 of itself.
# Margin: 2e-7 of w/2 against 3e-9.
HALF_WIDTH_FACTOR = 0.5000001

# Covers: the roundings that one term goes through in `numpy.sum`, and a few operations on that total.
# Bound: NumPy adds runs of up to 16 terms one by one, joins eight runs in 3 steps, and adds up to 7 terms that are left
#   over. Such blocks of 128 are joined in pairs. That is at most 43 roundings for 2^24 terms.
# Margin: 7 for what is then done with the total.
ROUNDINGS_OF_A_TOTAL = 50


def mass_at_zero_allowance(roundings: float, total: float) -> float:
    """A bound on the absolute error in the mass at 0 of an absolute value, which is 1 less the masses of its sides.

    Bound: those masses add up to at most `total`. Each has been rounded at most `roundings` times, as counted by
    `BoundingCdf`, and adding them up rounds them some more. Masses that are rounded n times err by n·u·total in all.
    Many equal masses that are added one by one do come near that.

    Margin: 2% for the terms of second order, which is enough for n up to 1e14. It is never less than 1e-12, which is
    what n = 8,800 needs.
    """
    return max(0.51 * EPSILON * (roundings + ROUNDINGS_OF_A_TOTAL) * total, 1e-12)


# ---- The slices of a p-box

# Covers: nothing; it is an error that is accepted. When two bounding CDFs are cut into slices, steps whose heights
#   differ by less than this share are taken as one, so that rounding does not leave slivers undecided.
# Bound: this changes a tail probability by at most 1e-12 of itself.
# Limits: the mass of a slice is a difference of two heights. So it is right to a share of the tail that it lies in, and
#   not of itself: a mass below 1e-16 of the masses on both sides of it can vanish. docs/trust.md says so.
# Margin: a factor of 100 to the 1e-10 to which sums of masses are trusted.
SAME_HEIGHT_SHARE = 1e-12

# ---- Unknown dependence

# Covers: the rounding of the dual bound Σ mass·price. Bel is 1 less that bound, so without this factor a bound that is
#   truly 1 could give a Bel above 0.
# Bound: with k variables, the check that the prices cover a cell errs by (k + 1)·u of its value. The sum over n prices,
#   none negative, errs by n·u of itself.
# Limits: k + n ≤ 1,800 if every rounding goes the same way. But n can reach 32,768, and the masses of the runs are sums
#   of up to 100,000 terms themselves, which can leave 2e-11 uncovered. For Pl that is within the 1e-10 to which sums of
#   masses are trusted. For Bel it is an absolute error, by which failure may be overstated; docs/trust.md says so.
# Margin: a factor of 50 for two variables of 16 runs each.
DUAL_BOUND_FACTOR = 1 + 2e-13

# ---- Observations

# Covers: a difference of two proven masses, as a share of the greater.
# Bound: each is trusted to 1e-10 of itself, so their difference errs by at most 2e-10 of the greater.
# Margin: none beyond that of the 1e-10, which is some 900,000 roundings that all go the same way.
MASS_DIFFERENCE_SHARE = 2e-10

# Covers: nothing; it is a convention, as at a jump. Under the condition x > c, a number that is nearer to c than this
#   share of it counts as that far away. For c = 0 the distance is the second number.
# Bound: both must survive what decides a tie: the 90 digits to which numbers count as equal, and the 1e-300 by which a
#   condition such as x ≥ c is made strict.
# Margin: ten digits, and a hundred.
STRICT_LIMIT_SHARE = 1e-80
STRICT_LIMIT_AT_ZERO = 1e-200

# ==== DISTRIBUTIONS
#
# These keep the computed quantiles within what "The quantiles of a random variable" allows above, or add to a
# distribution's `quantile_error`. SciPy states no error bounds for its special functions. So each derivation starts
# from an assumption, and the result is TESTED, NOT PROVEN. Unless another test is named, it is
# ``test_tails_quantiles_and_slices_agree_with_mpmath``, which takes extreme and random parameters of every family, out
# to 10.5 standard deviations.

# ---- Sums

# The error of shift + factor*x, as a share of |shift|. Where the two terms cancel, each has the size of the shift. The
# product and the sum then add at most 2.2e-16 of that size, and the rest leaves about 40 units in the last place for
# the errors that x, the shift and the factor bring with them. Those are tested.
CANCELLATION_ERROR = 1e-14

# Heavy tails are cut at this size, so that the product of two values stays finite. A quantile of this size bounds
# nothing, and a proof must leave the mass of its slice undecided.
LARGEST_QUANTILE = 1e150

# ---- The probability of a narrow range

# If two tail probabilities T have the relative error e, their difference P has the relative error 2·e·T/P. Down to
# this ratio P/T, that is at most 2e5·e, or 2e-7 for e = 1e-12. Below it the density is integrated, if it is flat.
NARROW_RANGE_SHARE = 1e-5

# A density is flat on a range if its values at the ends and the middle differ by less than this share. If it is
# monotone there, all its values lie between those, so width × middle value is right to this share. Across a smooth
# mode it is close to a parabola, and the error is a third of that.
FLAT_DENSITY_SHARE = 1e-6

# ---- Truncation

# The relative error assumed for a tail probability T. It is an error of TAIL_ERROR·T/P in the probabilities of a
# distribution truncated to a range of probability P; T/P is called the magnification. With a nearly even density, as in
# a narrow range, a quantile then moves by TAIL_ERROR × magnification × width, which is added to `quantile_error`.
TAIL_ERROR = 1e-10

# Up to this magnification nothing is added. The error in probability is then at most 1e-7, and near the median the
# shift of 1e-6 covers 4e-7. Toward the ends of the range the shift covers less, and only the test supports this value.
NEGLIGIBLE_MAGNIFICATION = 1e3

# Here the allowance reaches a thousandth of the range. A truncation with a larger magnification is refused.
MAX_MAGNIFICATION = 1e7

# ---- Quantiles of the beta distribution, and so of Student's t

# A quantile is accepted if the incomplete beta function gives its probability p back to within this share. For p up to
# a half, that moves the standard normal value u by at most 1e-9·p/φ(u) < 1.3e-9, far less than the shift of 1e-6.
# The function itself is trusted, and tested.
BETA_PROBABILITY_TOLERANCE = 1e-9

# Otherwise it is accepted if the root lies within this share of it, which is a hundredth of what a proof allows.
BETA_QUANTILE_TOLERANCE = 1e-14

# ---- Quantiles of the gamma distribution

# From this shape on, Temme's expansions replace SciPy's functions. They are cut after the terms in 1/shape², so what is
# left out is of the order 1/shape³ < 1e-14. The remainder has no rigorous bound here; both sides are tested.
TEMME_MIN_SHAPE = 5e4

# ---- The bounds of a p-box

# Quantiles are computed on a grid of parameters and of standard normal values. Over a gap of width h, a function whose
# second derivative is at most c in size leaves its chord by at most c·h²/8. The bound c is not known: it is taken to be
# this many times the second difference of the neighbouring grid values. That is an ASSUMPTION of smoothness, which a
# peak narrower than the grid would break. It is tested against 400 values of a parameter, for several families, in
# ``test_the_slices_of_a_probability_box_hold_members_between_those_tried``.
CURVATURE_SAFETY_FACTOR = 2

# ---- The p-box of a mean, a standard deviation and a range

# Its edges are closed forms in the std s and the distances A and B from the mean to the ends. Those are subtracted as
# decimals, and so err by u. Markov's and Cantelli's bounds only multiply and divide, which changes the odds p/q by less
# than 20u. The third bound subtracts twice. Where it applies, its denominator q - p·A/B is at least q·(1 - s²/AB), so
# the roundings act as a relative change of at most 20u/(1 - s²/AB) in the nearer tail, and of a few u in the result.
# Up to this share of the greatest std √(AB), that is 1.2e-9, and QUANTILE_SHIFT allows 8e-7. A larger std is refused.
# Adding the mean costs CANCELLATION_ERROR. Tested in ``test_the_slices_hold_the_bounds_in_100_digits``.
MAX_SHARE_OF_GREATEST_STD = 1 - 1e-6

# ==== EVIDENCE

# ---- Masses

# A probability may exceed a target by this factor and still meet it, as masses of 0.1 and 0.2 must meet 0.3. It covers
# 9,000 roundings of a sum of masses, and is a hundredth of the 1e-10 to which such sums are trusted.
TARGET_FACTOR = 1 + 1e-12

# Masses whose sum is this close to 1 are not rescaled, so that 0.1 stays 0.1 as it was typed. Each then differs from
# its rescaled value by less than this share, and so does every sum of them. With n variables, a joint mass differs by
# about n times as much, which is of the order of the rounding error of that product.
MASS_SUM_TOLERANCE = 1e-15

# ---- The ellipsoid
#
# A box that only touches the ellipsoid Q(u) = uᵀρ⁻¹u ≤ 1 is kept, and a difference within rounding error counts as
# touching. No direction of rounding is safe here: the masses are rescaled, so a box too many changes the bounds just as
# a box too few does. The bounds are guaranteed for the boxes that are kept.

# Q may always exceed 1 by this much. For n variables and a correlation matrix of condition number κ, inverting it and
# evaluating Q cost about n·κ·2.2e-16 of Q, to first order. So this covers κ up to 3e5 with 12 variables, or a pair with
# a correlation of 0.999999. That estimate is TESTED, NOT PROVEN, for correlations up to 0.999, in
# ``test_bounds_under_an_ellipsoid_equal_brute_force``. With a larger κ, a box that touches exactly may be dropped.
ELLIPSOID_TOLERANCE = 1e-9

# The error of a scaled end u = (x - centre)/h, in units of M/h. Here h is half the frame's width, and M the larger
# size of its two ends, so M ≥ h. With ε = 2.2e-16, and against the decimals as typed: x is off by ε·M/2, the centre by
# ε·M, their difference by a further ε·M/2, and h by ε·M; the division adds ε/2. As |u| ≤ 1, that is 3.5·ε·M/h in all.
# √Q is a norm, so errors δ in u change it by at most Σ δ[i]·√ρ⁻¹[i, i]. The surface moves out by that much, where this
# is more than `ELLIPSOID_TOLERANCE` allows: in a frame that is narrow and far from 0.
SCALED_END_ERROR = 4 * EPSILON
