"""Tight cases of ``spare``."""

import random

from survnet.topologies import Scenario

from .family import Family, tight_request, tight_substrate


def _one_failure(rng: random.Random) -> Scenario:
    """A link holds its own demand and about as much again, so the substrate's links are wider."""
    substrate = tight_substrate(rng, 140, 350)
    request = tight_request(rng, substrate, "spare", {"k": 1}, extra_links=(0, 3), connectivity=2)
    return Scenario(substrate, (request,))


FAMILIES = (
    Family("spare-k1", "`spare`, k = 1", _one_failure, ("max-sharing", "paper"), first_seed=2001),
)
