"""The scheme ``covine``: the virtual network stays connected when any ``k`` links fail."""

from collections.abc import Callable
from functools import partial

from ...plan import Embedding, Promise, Rejection
from ...scheme import Scheme
from ..end_to_end.diagnosis import link_fault
from ..end_to_end.fast import warm_up
from ..end_to_end.problem import Problem, solver
from ..overlay import KOptions, connected_enough
from . import exact, fast, paper
from .layout import complete


def _solve(
    solve: Callable[[Problem, KOptions], Embedding | Rejection | None],
    problem: Problem,
    options: KOptions,
) -> Embedding | Rejection:
    if isinstance(narrowed := connected_enough(problem, options.k), Rejection):
        return narrowed
    answer = solve(narrowed, options)
    if isinstance(answer, Embedding):
        return answer
    return (
        link_fault(narrowed)
        or answer
        or Rejection(
            "no embedding was found that fits the free bandwidth and stays connected with "
            f"k = {options.k} (solver exact settles whether one exists)"
        )
    )


COVINE = Scheme(
    "covine",
    {
        "fast": solver(partial(_solve, fast.solve), warm_up),
        "exact": solver(partial(_solve, exact.optimum), warm_up),
        "ilp": solver(partial(_solve, exact.with_conflicts)),
        "paper": solver(partial(_solve, paper.solve)),
    },
    options=KOptions,
    promise=lambda options: Promise(links=options.k, bandwidth=0),
    complete=complete,
)
