"""Tight cases of ``drone``."""

import random
from dataclasses import replace

from survnet.topologies import Scenario

from .family import Family, tight_request, tight_substrate

_GRAPHS = "geant", "janos-us", "nobel-eu", "cost266", "germany50"


def _two_copies(rng: random.Random) -> Scenario:
    """Two disjoint copies need room, so graphs have 22 to 50 nodes, and nodes 3 to 6 locations."""
    substrate = tight_substrate(rng, 70, 200, _GRAPHS)
    request, names = tight_request(rng, substrate, "drone", {}), list(substrate.node_index)
    nodes = (
        replace(node, locations=tuple(sorted(rng.sample(names, rng.randint(3, 6)))))
        for node in request.nodes
    )
    return Scenario(substrate, (replace(request, nodes=tuple(nodes)),))


FAMILIES = (Family("drone", "`drone`", _two_copies, ("paper", "par")),)
