"""The scheme ``spare``: spare bandwidth in the virtual network, for any ``k`` failed links."""

from collections.abc import Callable
from functools import partial

from ...embedding.heuristic import warm_up
from ...embedding.overlay import attempt, overlay_of
from ...embedding.problem import Problem, solver
from ...plans.model import Embedding, Promise, Rejection
from ...scheme import Scheme
from . import exact, fast, paper
from .design import SpareOptions


def _solve(
    solve: Callable[[Problem, SpareOptions], Embedding | Rejection | None],
    problem: Problem,
    options: SpareOptions,
) -> Embedding | Rejection:
    overlay, request, k = overlay_of(problem), problem.request, options.k
    for link in () if options.augment else range(len(problem.ends)):
        if side := overlay.weak_side(link, k):
            cut = ", ".join(str(request.links[each]) for each, _ in overlay.crossing(side))
            names = ", ".join(request.nodes[node].name for node in sorted(side))
            return Rejection(
                f"k = {k} needs {k + 1} links across every cut, but {names} and the rest are "
                f"joined by {cut} alone; add links, or set augment: true",
                proven=True,
            )
    return attempt(solve, problem, options, "has disjoint backups")


SPARE = Scheme(
    "spare",
    {
        "fast": solver(partial(_solve, fast.solve), warm_up),
        "exact": solver(partial(_solve, exact.optimum), warm_up),
        "max-sharing": solver(partial(_solve, exact.max_sharing)),
        "min-sharing": solver(partial(_solve, exact.min_sharing)),
        "paper": solver(partial(_solve, paper.solve)),
    },
    options=SpareOptions,
    promise=lambda options: Promise(links=options.k),
)
