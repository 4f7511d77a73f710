"""The scheme ``drone``: two copies of the whole network that share no substrate node."""

from ...plans.model import Promise
from ...scheme import Scheme, TimedOptions
from . import exact, fast, paper, par
from .problem import solver

DRONE = Scheme(
    "drone",
    {
        "fast": solver(fast.solve, fast.warm_up),
        "exact": solver(exact.solve, fast.warm_up),
        "paper": solver(paper.solve),
        "par": solver(par.solve),
    },
    options=TimedOptions,
    promise=Promise(links=1, transit_nodes=True, hosts=True, disjoint_copies=True),
)
