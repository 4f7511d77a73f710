"""The scheme ``squeeze``: lightpaths that keep ``bsr`` percent of a link when one fibre fails.

In an elastic optical network, a request is called a *slice*, and each of its links is split over
several lightpaths. A *lightpath* takes the same adjacent *slots* of spectrum on every fibre of its
path. Its *mode* gives its rate, its width and how far it reaches. ``bsr``, the bandwidth squeezing
rate, is the share of a link's bandwidth that must survive.

Start with ``slice``, which lists the candidate lightpaths on the hosts that ``placement`` has
chosen. ``fast`` and ``exact`` choose among them with the integer ``programs``, and ``paper`` is the
published heuristic. Numbers of algorithms and equations are those of the thesis, chapter 5.
"""

from collections.abc import Callable
from functools import partial

from ...embedding.heuristic import warm_up
from ...plans.model import Promise, Rejection
from ...scheme import BuiltInSolver, Scheme
from ...spectrum import slot_cost
from . import exact, fast, paper
from .options import SqueezeOptions
from .placement import place_and_solve
from .slice import Lightpaths, Slice


def _solver(solve: Callable[[Slice], Lightpaths | Rejection]) -> BuiltInSolver:
    return BuiltInSolver(partial(place_and_solve, solve), warm_up)


def _promise(options: SqueezeOptions) -> Promise:
    return Promise(links=int(options.bsr > 0), bandwidth=options.bsr / 100, optics=options.optics())


SQUEEZE = Scheme(
    "squeeze",
    {"fast": _solver(fast.solve), "exact": _solver(exact.solve), "paper": _solver(paper.solve)},
    options=SqueezeOptions,
    promise=_promise,
    cost=slot_cost,  # objective (5.1), in slots of 12.5 GHz whatever the grid
)
