"""The search for the cheapest design: Dakota's cantilever beside Dakota, and a wall as a multiple of one answer."""

import contextlib
import dataclasses
import importlib.util
import itertools
import math
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import evrel_core as ev
from benchmarks.measure import best_time, peak_memory, report
from benchmarks.real_studies import STUDIES
from evrel_core.design import DesignAnswer, cheapest_design

LEAST_AREA = 9.5203  # From Dakota's own tests.
WALL_SEEDS = 3
MOST_ANSWERS = 30
# A search remembers its analyses by study and seed, so each repeat takes a seed of its own.
SEEDS = itertools.count()
CANTILEVER = ev.Study(
    "",
    modes={
        "stress": "R - (600*Y/(w*t^2) + 600*X/(w^2*t))",
        "displacement": "2.2535 - 4*L^3/(E*w*t)*sqrt((Y/t^2)^2 + (X/w^2)^2)",
    },
    variables={
        "R": ev.Normal(mean=40_000, std=2_000),
        "E": ev.Normal(mean=2.9e7, std=1.45e6),
        "X": ev.Normal(mean=500, std=100),
        "Y": ev.Normal(mean=1_000, std=100),
    },
    constants={"w": 3.5, "t": 3.5, "L": 100},
    target=ev.Target(beta=3, each_mode=True),
    design=ev.Design(minimise="w*t", vary={"w": [1, 4], "t": [1, 4]}),
)
# The bi-level formulation: an optimiser holds the indices that a nested FORM gives. All gradients are analytic, as
# EvRel's are. Of this build's optimisers, OPT++ is faster here than CONMIN and ROL.
DECK = """
    environment output_file 'dakota.out' error_file 'dakota.err' top_method_pointer 'design'

    method id_method 'design' model_pointer 'nested' optpp_q_newton output silent
    model id_model 'nested' nested sub_method_pointer 'form' variables_pointer 'sizes' responses_pointer 'indices'
        primary_response_mapping 1 0 0 0 0 0 0 0
        secondary_response_mapping 0 0 0 0 1 0 0 0  0 0 0 0 0 0 0 1
    variables id_variables 'sizes'
        continuous_design 2 initial_point 3.5 3.5 lower_bounds 1 1 upper_bounds 4 4 descriptors 'w' 't'
    responses id_responses 'indices' objective_functions 1 nonlinear_inequality_constraints 2
        nonlinear_inequality_lower_bounds 3 3 nonlinear_inequality_upper_bounds 1e50 1e50
        analytic_gradients no_hessians

    method id_method 'form' model_pointer 'beam' local_reliability mpp_search no_approx nip
        response_levels 0 0 num_response_levels 0 1 1 compute reliabilities distribution cumulative output silent
    model id_model 'beam' single variables_pointer 'all' interface_pointer 'formulas' responses_pointer 'margins'
    variables id_variables 'all' continuous_design 2 descriptors 'w' 't'
        normal_uncertain 4 means 40000 2.9e7 500 1000 std_deviations 2000 1.45e6 100 100 descriptors 'R' 'E' 'X' 'Y'
    interface id_interface 'formulas' python analysis_drivers 'cantilever' deactivate restart_file
    responses id_responses 'margins' response_functions 3 analytic_gradients no_hessians
"""
# The costs are made up. The first is the wall's cross-section. The second adds the land that its base takes, which
# makes it pay to dig deeper than the least depth.
WALL_COSTS = ("B*(H + Df)", "B*(H + Df) + 30*B")
WALL_RANGES = {"B": [2, 5], "Df": [0.3, 2]}


def _cantilever_for_dakota(call: dict[str, Any]) -> dict[str, Any]:
    """The area and both margins, scaled to about 1, with their gradients by the variables that are asked for."""
    w, t, strength, modulus, x, y = call["cv"]
    from_x, from_y = 600 * x / (w * w * t) / 40_000, 600 * y / (w * t * t) / 40_000
    squared = (y / t**2) ** 2 + (x / w**2) ** 2
    sag = 4e6 / (modulus * w * t) * math.sqrt(squared) / 2.2535
    share_x, share_y = (x / w**2) ** 2 / squared, (y / t**2) ** 2 / squared
    gradients = [
        [t, w, 0, 0, 0, 0],
        [(2 * from_x + from_y) / w, (from_x + 2 * from_y) / t, 1 / 40_000, 0, -from_x / x, -from_y / y],
        [
            sag * (1 + 2 * share_x) / w,
            sag * (1 + 2 * share_y) / t,
            0,
            sag / modulus,
            -sag * share_x / x,
            -sag * share_y / y,
        ],
    ]
    return {
        "fns": [w * t, strength / 40_000 - from_x - from_y, 1 - sag],
        "fnGrads": [[row[number - 1] for number in call["dvv"]] for row in gradients],
    }


def by_dakota() -> tuple[float, list[float]]:
    """The seconds that Dakota takes to run its deck, once that is read, and its width, thickness and area."""
    from dakota import environment

    def time_once() -> float:
        study = environment.study(callbacks={"cantilever": _cantilever_for_dakota}, input_string=DECK)
        started = time.perf_counter()
        study.execute()
        return time.perf_counter() - started

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        seconds = min(time_once() for _ in range(5))
        _, _, best = Path("dakota.out").read_text().rpartition("Best parameters")
    return seconds, [float(number) for number in re.findall(r"\d\.\d+e[+-]\d+", best)[:3]]


def _search(study: ev.Study, method: str = "auto") -> DesignAnswer:
    return cheapest_design(study, method, seed=next(SEEDS))


def _design_text(answer: DesignAnswer) -> str:
    assert answer.values
    values = ", ".join(f"{name} = {value:g}" for name, value in answer.values.items())
    limits = "".join(f", {name} on its {end} limit" for name, end in answer.on_limits.items())
    return f"{answer.cost:.5g} at {values}{limits}, after {answer.analyses} trials"


def cantilever() -> None:
    ours, answer = best_time(lambda: _search(CANTILEVER, "form"), 3)
    assert answer.cost
    is_right = math.isclose(answer.cost, LEAST_AREA, rel_tol=1e-3)
    report("The cantilever's least area under form", _design_text(answer), f"{LEAST_AREA}", is_right)
    report("  Its time, with the search for other optima, the confirmation and the check", f"{ours:.2f} s")
    if not importlib.util.find_spec("dakota"):
        print("dakota is not installed.")
        return
    _, (theirs, (width, thickness, area)) = peak_memory(by_dakota)
    assert math.isclose(area, LEAST_AREA, rel_tol=1e-3)
    report("Dakota's least area", f"{area:.5g} at w = {width:.5g}, t = {thickness:.5g}")
    report("  Its time, for one local search without a check", f"{theirs * 1e3:.1f} ms")
    report("EvRel against Dakota", f"{ours / theirs:,.0f} times as long")


def wall(cost: str) -> None:
    study = dataclasses.replace(STUDIES["wall"], design=ev.Design(minimise=cost, vary=WALL_RANGES))
    ratios = []
    for _ in range(WALL_SEEDS):
        one, _ = best_time(lambda: ev.analyse(study), 3)
        found: list[float] = []
        started = time.perf_counter()

        def note(done: float, text: str, found: list[float] = found) -> None:
            if "at its best" in text:  # The design is confirmed, and the search for the cost at best begins.
                found.append(time.perf_counter())

        answer = cheapest_design(study, seed=next(SEEDS), progress=note)
        ratios.append(((found[0] - started) / one, (time.perf_counter() - started) / one))
    to_design, to_end = (sorted(column) for column in zip(*ratios, strict=True))
    figure = f"{to_design[0]:.0f} to {to_design[-1]:.0f} answers of {one:.2f} s"
    report(f"The wall of least {cost}", figure, f"at most {MOST_ANSWERS}", to_design[-1] <= MOST_ANSWERS)
    report("  With the cost at best", f"{to_end[0]:.0f} to {to_end[-1]:.0f} answers")
    report("  Its cost", _design_text(answer))


def main() -> None:
    cantilever()
    for cost in WALL_COSTS:
        wall(cost)
