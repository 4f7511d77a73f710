"""What each Mbit/s that a failure interrupts is worth, when the backup pools are too small."""

from collections import defaultdict
from collections.abc import Sequence
from math import fsum

import numpy as np

from ..optimisation.lp import Floats
from ..plans.model import LinkId
from ..units import LEAST_BANDWIDTH
from .state import StateEdit


def penalty_rates(edit: StateEdit, hit: Sequence[tuple[LinkId, float]]) -> Floats:
    """Return the penalty for each Mbit/s of the subpaths that are ``hit``.

    Each is given by its virtual link and its Mbit/s. A link's penalty is spread over its bandwidth.
    The baseline ``hbm`` instead stands to lose a network's whole revenue, which is its CPU plus its
    bandwidth, and spreads that over all of the network's traffic that is hit.
    """
    traffic: defaultdict[str, float] = defaultdict(float)
    for (network, _), bandwidth in hit:
        traffic[network] += bandwidth
    rates = []
    for key, _ in hit:
        request, link = edit.requests[key[0]], edit.demands[key]
        if (request.scheme, edit.solver_of(request.name)) == ("detour", "hbm"):
            revenue = fsum([*(n.cpu for n in request.nodes), *(k.bandwidth for k in request.links)])
            rates.append(revenue / max(traffic[request.name], LEAST_BANDWIDTH))
        else:
            rates.append(link.penalty / max(link.bandwidth, LEAST_BANDWIDTH))
    return np.array(rates)
