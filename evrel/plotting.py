"""`plot`. The figures themselves are in `views`, which loads Plotly."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import plotly.graph_objects as go

_LEAST_HEIGHT = 260  # A page shows some figures as small sketches beside a form.


def plot(subject: object, view: str | None = None, name: str | Sequence[str] | None = None) -> "go.Figure":
    """The dashboard's own Plotly figure of a variable, a study or an answer.

    Each subject has these views, and the first is its default:

    - Evidence, combined experts and other intervals: ``bpa``, ``membership``, ``entropy``, ``cumulative`` and
      ``densities``; with experts also ``experts`` and ``conflict``.
    - Any other variable: ``variable``.
    - A study: ``curves``, ``ellipsoid``, ``boxes``, ``importance``, and ``samples`` of two dependent random variables.
      It also has the views of the variable that `name` names.
    - A result: ``importance``, which is α at the design point if it has one, and ``bounds``.
    - A study or a result with a time axis has first ``life``: Bel and Pl of failure over time, of the kind that the
      target is for. ``cumulative-life`` and ``per-step`` choose the kind.
    - A study with a design also has ``cost``, against the target, and with two varied constants their ``map``. One with
      options has ``options``, and so has what `find_design` returns.
    - Curves: ``curves``, with the axis that suits them, ``linear`` and ``log``.
    - What `sweep`, `pinch`, `under_each_rule`, `without_each_expert`, `compare` and `score_experts` return: one each.

    Args:
        subject: What to draw. For the views of a study that need its answer, the study is analysed.
        view: Which of its figures.
        name: With a study, the variable to draw; for ``ellipsoid`` and ``samples``, those to draw. With a variable,
            the name on its axis.

    Returns:
        A figure that a notebook shows by itself. Elsewhere, call its ``show()`` or ``write_html(path)``.

    >>> import evrel as ev
    >>> load = ev.combine([ev.Evidence([(2, 7, 0.8), (7, 9, 0.2)]), ev.Evidence([(2, 6, 0.6), (6, 9, 0.4)])], unit="kN")
    >>> ev.plot(load, "membership", name="S").layout.xaxis.title.text
    'S (kN)'
    >>> figure = ev.plot(ev.Study("8 - S", {"S": load}), "curves")
    """
    from evrel.views import figure_of

    figure = figure_of(subject, view, name)
    return figure.update_layout(template="plotly_white", height=max(figure.layout.height, _LEAST_HEIGHT))
