"""The scheme ``covine``: the virtual network stays connected when any ``k`` links fail.

The traffic of a broken virtual link is rerouted over the network's other *overlay links*, which are
its primaries and their *parallels*. No bandwidth is reserved for that. The solvers add parallels
and choose paths so that no ``k`` failures cut all overlay links between two sets of virtual nodes.

Start with ``overlay_embedding``, which finds such failures. ``fast``, ``exact`` and ``paper`` are
the solvers. Numbers of algorithms and equations are those of the thesis, chapter 2.
"""

from collections.abc import Callable
from functools import partial

from ...embedding import heuristic
from ...embedding.overlay import KOptions, OverlaySolve, solve_overlay
from ...embedding.solver_adapter import make_solver
from ...plans.model import Promise
from ...scheme import Scheme, Solver
from . import exact, fast, paper
from .overlay_embedding import complete


def _solver(solve: OverlaySolve[KOptions], warm_up: Callable[[], None] | None = None) -> Solver:
    return make_solver(partial(solve_overlay, solve, requirement="stays connected"), warm_up)


COVINE = Scheme(
    "covine",
    {
        "fast": _solver(fast.solve, heuristic.warm_up),
        "exact": _solver(exact.optimum, heuristic.warm_up),
        "ilp": _solver(exact.with_conflicts),
        "paper": _solver(paper.solve),
    },
    options=KOptions,
    promise=lambda options: Promise(links=options.k, bandwidth=0),
    complete=complete,
)
