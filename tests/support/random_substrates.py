"""Seeded random substrates with bridges, cut nodes and risk groups, and brute force over them."""

import random
from collections import defaultdict
from functools import lru_cache
from itertools import permutations

import networkx as nx

from support.builders import request
from support.strategies import multigraph
from survnet.topologies import Failure, Substrate, SubstrateLink, SubstrateNode


def seeded_rngs(count):
    """Return this many random number generators, with the seeds 0, 1 and so on."""
    return map(random.Random, range(count))


def random_substrate(rng, size, chords, groups=0, bandwidths=(1000,), connected=True, share=None):
    """Return a random tree, or forest, with chords of which some are parallel links."""
    names = "abcdefghijkl"[:size]
    pairs = [(rng.choice(names[max(rank - 2, 0) : rank]), names[rank]) for rank in range(1, size)]
    pairs = [pair for pair in pairs if connected or rng.random() < 0.85]
    pairs += [tuple(rng.sample(names, 2)) for _ in range(chords)]
    members = [rng.sample(range(len(pairs)), min(len(pairs), 2 + g % 2)) for g in range(groups)]
    links = (
        SubstrateLink(
            f"l{number}",
            ends,
            bandwidth=rng.choice(bandwidths),
            cost=rng.randint(1, 4),
            delay=rng.randint(0, 3) / 1000,
            primary_share=share,
            risk_groups=tuple(f"g{g}" for g, own in enumerate(members) if number in own),
        )
        for number, ends in enumerate(pairs)
    )
    return Substrate(tuple(map(SubstrateNode, names)), tuple(links))


def random_request(rng, ground, shape, places=(1, 2), **keys):
    """Return a request whose nodes each have one of ``places`` locations; 0 means anywhere."""
    names = list(ground.node_index)
    nodes = sorted(set(shape) - {" "})
    return request(shape, **{n: rng.sample(names, rng.choice(places)) for n in nodes}, **keys)


def placements(ground, wanted):
    """Yield every placement of the request's nodes on distinct hosts among their locations."""
    for hosts in permutations(ground.node_index, len(wanted.nodes)):
        if all(h in (n.locations or h) for n, h in zip(wanted.nodes, hosts, strict=True)):
            yield dict(zip(wanted.node_index, hosts, strict=True))


def groups_of(ground, links):
    """Return the risk groups of these links."""
    return {group for name in links for group in ground.link(name).risk_groups}


def has_path(ground, source, target, links=(), nodes=()):
    """Return whether two nodes are connected without these links and nodes."""
    dead = ground.dead_links(Failure(links=frozenset(links), nodes=frozenset(nodes)))
    edges = [(*ground.link(name).ends, name) for name in dead]
    return nx.has_path(nx.restricted_view(multigraph(ground), [], edges), source, target)


@lru_cache(maxsize=8)
def blocks(ground):
    """Return each link's biconnected block."""
    found = list(nx.biconnected_components(nx.Graph(multigraph(ground))))
    return {k.name: next(i for i, b in enumerate(found) if b >= set(k.ends)) for k in ground.links}


def load(ground, routes, shared, nodes):
    """Return the Mbit/s on each link, for routes of 10 Mbit/s with a primary and a second path."""
    block, total, called = blocks(ground), defaultdict(int), defaultdict(lambda: defaultdict(int))
    for (first, transit), (second, others), by_block in routes:
        for name in first if shared else first | second:
            total[name] += 10
        for name in second - first if shared else ():
            own, backup = (
                {k for k in path if not by_block or block[k] == block[name]}
                for path in (first - second, second)
            )
            passed = {end for k in own for end in ground.link(k).ends} & transit - others
            groups = groups_of(ground, own) - groups_of(ground, backup)
            for risk in own | groups | (passed if nodes else set()):
                called[name][risk] += 10
    for name, amounts in called.items():
        total[name] += max(amounts.values())
    return total
