"""Tight cases of ``covine``."""

import random
from functools import partial

from survnet.topologies import Scenario

from .family import Family, tight_request, tight_substrate


def _case(k: int, least: int, most: int, rng: random.Random) -> Scenario:
    """Links have ``least`` to ``most`` Mbit/s. A host needs more than ``k`` of them."""
    substrate = tight_substrate(rng, least, most)
    request = tight_request(rng, substrate, "covine", {"k": k}, least_degree=k + 1)
    return Scenario(substrate, (request,))


_OTHERS = "ilp", "paper"
FAMILIES = (
    Family("covine-k1", "`covine`, k = 1", partial(_case, 1, 50, 150), _OTHERS),
    Family("covine-k2", "`covine`, k = 2", partial(_case, 2, 70, 220), _OTHERS),
)
