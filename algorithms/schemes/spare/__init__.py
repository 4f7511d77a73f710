"""The scheme ``spare``: spare bandwidth in the virtual network, for any ``k`` failed links.

Each virtual link has ``k`` backup *routes* over the network's own *overlay links*, which are its
primaries and their *parallels*. The routes share no substrate link with the primary or with each
other. Each overlay link reserves, as *spare bandwidth*, the most that any ``k`` failures reroute
over it.

Start with ``design``, which computes that spare bandwidth. ``fast``, ``paper`` and ``exact`` with
its ``program`` are the solvers, and ``connectivity`` runs before each. Numbers of algorithms and
equations are those of the thesis, chapter 3.
"""

from functools import partial

from ...embedding.heuristic import warm_up
from ...embedding.solver_adapter import make_solver
from ...plans.model import Promise
from ...scheme import Scheme
from . import exact, fast, paper
from .connectivity import solve_if_connected
from .design import SpareOptions

SPARE = Scheme(
    "spare",
    {
        "fast": make_solver(partial(solve_if_connected, fast.solve), warm_up),
        "exact": make_solver(partial(solve_if_connected, exact.optimum), warm_up),
        "max-sharing": make_solver(partial(solve_if_connected, exact.max_sharing)),
        "min-sharing": make_solver(partial(solve_if_connected, exact.min_sharing)),
        "paper": make_solver(partial(solve_if_connected, paper.solve)),
    },
    options=SpareOptions,
    promise=lambda options: Promise(links=options.k),
)
