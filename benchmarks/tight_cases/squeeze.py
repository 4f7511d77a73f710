"""Tight cases of ``squeeze``, in which the solver also chooses the hosts."""

import random
from dataclasses import replace

from generators import connected_pairs

from survnet.topologies import Request, Scenario, VirtualLink, VirtualNode

from .family import Family, tight_substrate

_VARIANTS = ("fixed", "fixed"), ("fixed", "adaptive"), ("flexible", "adaptive")


def _with_hosts(rng: random.Random) -> Scenario:
    """Fibres have 300 to 600 GHz, or 450 to 900. One demand may take 400 GHz on a path."""
    plain, step = tight_substrate(rng, 1000, 1000), rng.choice([100, 150])
    fibres = (replace(link, spectrum=step * rng.randint(3, 6)) for link in plain.links)
    substrate, count = replace(plain, links=tuple(fibres)), rng.randint(3, 6)
    names = list(substrate.node_index)
    nodes = tuple(
        VirtualNode(f"v{i}", locations=tuple(sorted(rng.sample(names, rng.randint(2, 3)))))
        for i in range(count)
    )
    size = min(count + rng.randint(0, 2), count * (count - 1) // 2)
    links = tuple(
        VirtualLink((f"v{u}", f"v{v}"), 1e3 * rng.randrange(100, 1001, 50))
        for u, v in connected_pairs(count, size, 1, rng)
    )
    grid, transponders = rng.choice(_VARIANTS)
    bsr = rng.choice([0, 20, 40, 50, 60, 75, 80, 100])
    options = {"bsr": bsr, "grid": grid, "transponders": transponders}
    return Scenario(substrate, (Request("net", nodes, links, scheme="squeeze", options=options),))


FAMILIES = (
    Family(
        "squeeze-hosts",
        "`squeeze`, 2-3 hosts a node",
        _with_hosts,
        ["paper"],
        must_bind=False,
        first_seed=4001,
    ),
)
