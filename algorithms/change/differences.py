"""What a change does to a network, for a dry run."""

from dataclasses import dataclass

from ..plans.editing import directed, routes
from ..plans.model import LinkEmbedding, NetworkPlan

Ends = tuple[str, str]


@dataclass(frozen=True)
class Differences:
    """The virtual nodes and links in which two plans of a network differ. It is false if none do.

    A node has *moved* if it has left one host for another; gaining or losing a second host is no
    move. A link is *rerouted* if the routes of its paths differ, and *resized* if it asks for
    another bandwidth or bsr. It can be both. A link is given by its ends, as the newer request has
    them.
    """

    added_nodes: tuple[str, ...] = ()
    removed_nodes: tuple[str, ...] = ()
    moved_nodes: tuple[str, ...] = ()
    added_links: tuple[Ends, ...] = ()
    removed_links: tuple[Ends, ...] = ()
    rerouted_links: tuple[Ends, ...] = ()
    resized_links: tuple[Ends, ...] = ()

    def __bool__(self) -> bool:
        return any(vars(self).values())


def differences(old: NetworkPlan, new: NetworkPlan) -> Differences:
    """Compare two plans of one network. The order of nodes, links and ends does not matter.

    If either plan is rejected, only the requests are compared.
    """
    old_nodes, new_nodes = old.request.node_index, new.request.node_index
    old_links = {frozenset(link.ends): link for link in old.request.links}
    new_links = {frozenset(link.ends): link for link in new.request.links}
    moved, rerouted = [], []
    if old.embedding is not None and new.embedding is not None:
        for name in (name for name in new_nodes if name in old_nodes):
            one, other = (set(each.nodes[name].hosts) for each in (old.embedding, new.embedding))
            if one - other and other - one:
                moved.append(name)
        before = {frozenset(link.ends): link for link in old.embedding.links}
        for link in new.embedding.links:
            was = before.get(frozenset(link.ends))
            if was is not None and not same_routes(directed(was, link.ends), link):
                rerouted.append(link.ends)
    return Differences(
        added_nodes=tuple(name for name in new_nodes if name not in old_nodes),
        removed_nodes=tuple(name for name in old_nodes if name not in new_nodes),
        moved_nodes=tuple(moved),
        added_links=tuple(link.ends for key, link in new_links.items() if key not in old_links),
        removed_links=tuple(link.ends for key, link in old_links.items() if key not in new_links),
        rerouted_links=tuple(rerouted),
        resized_links=tuple(
            link.ends
            for key, link in new_links.items()
            if key in old_links
            and (link.bandwidth, link.bsr) != (old_links[key].bandwidth, old_links[key].bsr)
        ),
    )


def same_routes(one: LinkEmbedding, other: LinkEmbedding) -> bool:
    """Return whether two embeddings of a link have the same routes in each role."""
    roles = {path.role for path in (*one.paths, *other.paths)}
    return all(routes(one.paths, role) == routes(other.paths, role) for role in roles)
