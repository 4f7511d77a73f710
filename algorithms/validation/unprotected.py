"""The check of promises about risk groups, and of what best effort lists as unprotected."""

from collections.abc import Iterator

from ...topologies import Failure, Substrate
from ..plans.model import (
    UNPROTECTED_FIELDS,
    Embedding,
    LinkEmbedding,
    NetworkPlan,
    Promise,
    unprotected_lists,
)
from ..plans.protection import protection_paths_in_use, route_in_use, subpaths


def risk_group_violations(
    substrate: Substrate, link: LinkEmbedding, promise: Promise
) -> Iterator[str]:
    """Describe how a virtual link breaks the promise to survive any one risk group.

    Only the first group that cuts the link is named.
    """
    if any(path.shared and not path.group_risks for path in link.paths):
        yield "has a shared path that holds no bandwidth for risk groups"
    for name, links in () if promise.best_effort else substrate.risk_groups.items():
        if route_in_use(link, links) is None:
            yield f"does not survive the failure of risk group {name}, as its scheme promises"
            return


def unprotected_list_violations(
    substrate: Substrate, network: NetworkPlan, embedding: Embedding
) -> Iterator[str]:
    """Describe each error in a network's lists of unprotected links, nodes and risk groups.

    The true lists are found by failing each link, node and group in turn.
    """
    cutting: dict[str, set[str]] = {kind: set() for kind in UNPROTECTED_FIELDS.values()}
    for link in embedding.links:
        hosts = {host for end in link.ends for host in embedding.nodes[end].hosts}
        transit = {node for path in link.paths for node in path.nodes} - hosts
        failures = {
            "link": {name: frozenset([name]) for path in link.paths for name in path.links},
            "node": {n: substrate.dead_links(Failure(nodes=frozenset([n]))) for n in transit},
            "risk group": substrate.risk_groups,
        }
        for kind, own in failures.items():
            cutting[kind].update(name for name, dead in own.items() if _is_cut(link, dead))
    for key, listed in unprotected_lists(network).items():
        kind = UNPROTECTED_FIELDS[key]
        for name in sorted(cutting[kind].difference(listed)):
            yield f"it does not survive {kind} {name}, which {key} leaves out"
        for name in sorted(set(listed) - cutting[kind]):
            yield f"{key} has {name}, but it is no {kind} whose failure cuts a virtual link"


def _is_cut(link: LinkEmbedding, dead: frozenset[str]) -> bool:
    """Return whether a subpath is left with no path, or only with one that reserves nothing."""
    every = (protection_paths_in_use(subpath, dead) for subpath in subpaths(link))
    return any(in_use is None or any(path.pooled for _, path in in_use) for in_use in every)
