"""Tight cases of ``path`` with shared backups."""

import random
from dataclasses import replace
from functools import partial

from survnet.topologies import Request, Scenario, Substrate

from .family import Family, tight_request, tight_substrate
from .path_search import least_cost


def _request(rng: random.Random, substrate: Substrate, options: dict[str, object]) -> Request:
    return tight_request(rng, substrate, "path", options, nodes=(3, 5), extra_links=(0, 1))


def _alone(disjoint: str, rng: random.Random) -> Scenario:
    substrate = tight_substrate(rng, 100, 250)
    options = {"shared": True, "disjoint": disjoint}
    return Scenario(substrate, (_request(rng, substrate, options),))


def _after_others(rng: random.Random) -> Scenario:
    """Two to four small networks come first. ``greedy`` embeds them, whatever is measured."""
    substrate = tight_substrate(rng, 200, 450)
    options = {"shared": True, "disjoint": rng.choice(["node", "link"])}
    earlier = [
        replace(
            tight_request(rng, substrate, "path", options, nodes=(2, 4), extra_links=(-1, 0)),
            name=f"earlier{number}",
            solver="greedy",
        )
        for number in range(rng.randint(2, 4))
    ]
    return Scenario(substrate, (*earlier, _request(rng, substrate, options)))


_family = partial(Family, others=("dvine", "greedy"), first_seed=2001, search=least_cost)
FAMILIES = (
    _family("path-node", "shared `path`, node-disjoint", partial(_alone, "node")),
    _family("path-link", "shared `path`, link-disjoint", partial(_alone, "link")),
    _family("path-after", "shared `path`, after other networks", _after_others),
)
