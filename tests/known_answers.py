"""Sampled studies with known answers: closed forms, integrals in one variable, and three engineering studies."""

import math
from pathlib import Path

import numpy as np
from scipy import integrate, special, stats

import evrel_core as ev
from tests.studies import normals

tail = stats.norm.sf
UNIT = ev.Normal(mean=0, std=1)
EXAMPLES = Path(__file__).parents[1] / "examples"

# Each with its two bounds, from an independent line sampling at every corner that plain sampling confirmed.
ENGINEERING = {
    "beam": (ev.example("concrete-beam"), 6.4965e-5, 8.5862e-4),
    "pipe": (ev.load_study(EXAMPLES / "corroded-pipe.toml"), 7.0422e-6, 1.9370e-5),
    "wall": (ev.load_study(EXAMPLES / "gravity-wall.toml"), 7.0420e-6, 2.8555e-4),
}


def over_normal(function, *kinks):
    """The mean of a function of a standard normal value."""
    return integrate.quad(lambda x: stats.norm.pdf(x) * function(x), -9, 9, points=kinks or None, epsabs=0, limit=200)[
        0
    ]


def mean_of(first, last):
    """A standard normal value that is made of several variables."""
    return f"({joined('+', 'x{}', first, last)})/sqrt({last - first + 1})"


def names(count, form="x{}"):
    return [form.format(at) for at in range(1, count + 1)]


def product_beyond(level):
    return integrate.quad(lambda z: special.k0(z) / math.pi, level, np.inf)[0]


CASES = {
    "plain": (normals("2 - x1", 1), tail(2)),
    "far tail": (normals("9 - x1", 1), tail(9)),
    "four regions": (normals("14 - abs(x1*x2)"), 2 * product_beyond(14)),
    "64 variables, two regions": (normals(f"42.4 - abs({'+'.join(names(64))})", 64), 2 * tail(5.3)),
    "series of 8": (normals(f"5.5 - max({','.join(names(8))})", 8), 8 * tail(5.5)),
    "sphere": (normals(f"50 - ({'+'.join(names(10, 'x{}^2'))})", 10), stats.chi2(10).sf(50)),
    "misleading slope": (normals("min(5.6 - x1, 100*(5 - x2))"), tail(5.6) + tail(5)),
    "plateau": (normals("where(x1 + x2 < 7, 1, -1)"), tail(7 / math.sqrt(2))),
    "thin slab": (normals("abs(x1 - 4) - 0.002 + 0*x2"), tail(3.998) - tail(4.002)),
    "correlated": (normals("9 - x1 - x2", dependence=ev.Dependence([("x1", "x2", 0.5)])), tail(9 / math.sqrt(3))),
}


def band(centre, half):
    return tail(centre - half) - tail(centre + half)


def over_x1(threshold, centre, width):
    """The probability that a standard normal value exceeds `threshold(x1)`, which dips only near `centre`."""
    far = tail(threshold(centre + 1e6))
    dip = integrate.quad(
        lambda x: stats.norm.pdf(x) * (tail(threshold(x)) - far),
        centre - 200 * width,
        centre + 200 * width,
        points=[centre - 5 * width, centre, centre + 5 * width],
    )
    return far + dip[0]


def joined(mark, form, first, last):
    return mark.join(form.format(at) for at in range(first, last + 1))


def discounted(share):
    return ev.Evidence([(0, 1, 0.5 - share), (0.5, 2, 0.5), (0, 9, share)])


# Built to fool a method.
HIDDEN = {
    "oblique band": (
        normals("6 - x3 - where(abs(x1 + x2 - 4) < 0.003, 6, 0)", 3),
        tail(6) + band(4 / math.sqrt(2), 0.003 / math.sqrt(2)) / 2,
    ),
    "curved band": (
        normals("6 - x3 - where(abs(x1*x2 - 6) < 0.01, 6, 0)", 3),
        tail(6) + integrate.quad(special.k0, 5.99, 6.01)[0] / math.pi / 2,
    ),
    "band of a correlated variable": (
        normals("6 - x3 - where(abs(x1 - 3) < 0.003, 6, 0) + 0*x2", 3, dependence=ev.Dependence([("x1", "x2", 0.8)])),
        tail(6) + band(3, 0.003) / 2,
    ),
    "two bands that must meet": (
        normals("6.5 - x3 - 7*where(abs(x1 - 1) < 0.002, 1, 0)*where(abs(x2 + 1) < 0.002, 1, 0)", 3),
        tail(6.5) + band(1, 0.002) ** 2 * tail(-0.5),
    ),
    "band among 20 variables": (
        normals(f"7 - ({joined('+', 'x{}', 2, 20)})/sqrt(19) - where(abs(x1 - 2) < 0.001, 4, 0)", 20),
        tail(7) + band(2, 0.001) * tail(3),
    ),
    "resonance with no branch": (
        normals("6 - x2 - 7/(1 + ((x1 - 3)/0.002)^2)"),
        over_x1(lambda x: 6 - 7 / (1 + ((x - 3) / 0.002) ** 2), 3, 0.002),
    ),
    "needle": (
        normals("5.5 - x2 - 20*exp(-((x1 + 2)/0.0005)^2)"),
        over_x1(lambda x: 5.5 - 20 * math.exp(-(((x + 2) / 0.0005) ** 2)), -2, 0.0005),
    ),
    "parallel system in larger units": (
        normals(f"min(6.3 - x9, 1e5*max({joined(',', '1.2 - x{}', 1, 8)}))", 9),
        tail(6.3) + tail(1.2) ** 8,
    ),
    "modes in a product": (normals(f"(5.6 - x6)*max({joined(',', '1.5 - x{}', 1, 5)})", 6), tail(5.6) + tail(1.5) ** 5),
    "ball behind a plane": (
        normals("min(6 - x1, 1e4*((x1 + 2)^2 + (x2 - 2)^2 + (x3 + 1)^2 - 0.0025))", 3),
        tail(6) + stats.ncx2(3, 9).cdf(0.0025),
    ),
    "pole": (ev.Study("5 - 1/x", {"x": ev.Normal(mean=5, std=1)}), tail(4.8) - tail(5)),
    "comb": (normals("0.999999 - sin(20*x1)", 1), math.acos(0.999999) / math.pi),
    "two light intervals": (
        ev.Study("17.5 - a - b - x/8", {"a": discounted(1e-4), "b": discounted(1e-4), "x": UNIT}),
        1e-8 * tail(-4),
    ),
    "band beside intervals": (
        ev.Study(
            "8 - a - y - where(abs(x - 2.5) < 0.001, 6, 0)",
            {"a": ev.Evidence([(0, 1, 0.5), (1, 2, 0.5)]), "x": UNIT, "y": UNIT},
        ),
        (tail(6) + tail(7) + band(2.5, 0.001) * (tail(0) + tail(1))) / 2,
    ),
    "slenderness met exactly": (
        ev.Study(
            "where(b/t <= 30, 200, 100) - S",
            {
                "b": ev.Evidence([(0.2, 0.27, 1)]),
                "t": ev.Evidence([(0.009, 0.01, 1)]),
                "S": ev.Normal(mean=120, std=20),
            },
        ),
        tail(4),
    ),
    "peak among 12 variables": (
        normals(f"5 - {mean_of(2, 12)} - 4*exp(-((x1 - 1.5)/0.01)^2)", 12),
        over_x1(lambda x: 5 - 4 * math.exp(-(((x - 1.5) / 0.01) ** 2)), 1.5, 0.01),
    ),
    "band of two smooth steps": (
        normals(f"5 - {mean_of(2, 6)} - 2*(tanh(500*(x1 - 2)) - tanh(500*(x1 - 2.004)))", 6),
        over_x1(lambda x: 5 - 2 * (math.tanh(500 * (x - 2)) - math.tanh(500 * (x - 2.004))), 2, 0.004),
    ),
    "second design point of 3%": (normals("(4 - x1)*(4.75 + x1) + 0*x2"), tail(4) + tail(4.75)),
    "oblique second design point": (
        normals(f"(4 - {mean_of(1, 5)})*(4.6 - {mean_of(6, 10)})", 10),
        tail(4) + tail(4.6) - 2 * tail(4) * tail(4.6),
    ),
    "steep smooth mode": (
        normals(f"4.5 - {mean_of(2, 8)} - exp(8*(x1 - 4.3))", 8),
        over_normal(lambda x: tail(4.5 - math.exp(8 * (x - 4.3))), 4, 4.3, 4.5, 4.7),
    ),
    "second root": (normals("(3 - x1)*(3.4 - x1) + 0*x2"), tail(3) - tail(3.4)),
    "too curved for one direction": (normals("4.5 - x1 - 0.2*x2^2"), over_normal(lambda x: tail(4.5 - 0.2 * x**2))),
    "the median fails": (normals("x1 + 0.1*x2^2 - 2"), over_normal(lambda x: tail(0.1 * x**2 - 2))),
}
