"""The scheme ``covine``: the virtual network stays connected when any ``k`` links fail."""

from collections.abc import Callable
from functools import partial

from ...embedding.heuristic import warm_up
from ...embedding.overlay import KOptions, attempt
from ...embedding.problem import Problem, solver
from ...plans.model import Embedding, Promise, Rejection
from ...scheme import Scheme
from . import exact, fast, paper
from .layout import complete


def _solve(
    solve: Callable[[Problem, KOptions], Embedding | Rejection | None],
    problem: Problem,
    options: KOptions,
) -> Embedding | Rejection:
    return attempt(solve, problem, options, "stays connected")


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
