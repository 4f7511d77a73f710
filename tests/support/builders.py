"""Small substrates and requests, written in a line."""

from survnet.topologies import (
    Failure,
    Request,
    Scenario,
    Substrate,
    SubstrateLink,
    SubstrateNode,
    VirtualLink,
    VirtualNode,
)
from survnet.topologies.model.graphs import link_names

RING = "ab bc cd de ef fa"
LADDER = "ab bc cd ae ef fd ag gh hi id"  # three routes from a to d that share nothing
TRAP = "ab bc cd ae ef fc bg gh hd"  # the shortest path from a to d blocks every second one
NEEDS = {"spare": {"augment": True}}  # options without which a scheme takes no tree


def substrate(links, bandwidth=100, cpu=10, share=None, **by_link):
    """Make a substrate of one-letter nodes. ``ab={"cost": 2}`` sets a link's own figures."""
    pairs = [tuple(word) for word in links.split()]
    return Substrate(
        tuple(SubstrateNode(name, cpu=cpu) for name in sorted(set(links) - {" "})),
        tuple(
            SubstrateLink(
                name,
                ends,
                **{"bandwidth": bandwidth, "primary_share": share} | by_link.get("".join(ends), {}),
            )
            for name, ends in zip(link_names(pairs), pairs, strict=True)
        ),
    )


def request(links="xy", name="net", scheme="path", bandwidth=10, cpu=0, max_delay=None, **keys):
    """Make a request of one-letter nodes. ``x="ab"`` gives locations; other keys are options."""
    return Request(
        name,
        tuple(
            VirtualNode(node, cpu=cpu, locations=tuple(keys.get(node, "")))
            for node in sorted(set(links) - {" "})
        ),
        tuple(VirtualLink(tuple(ends), bandwidth, max_delay=max_delay) for ends in links.split()),
        scheme=scheme,
        options={key: value for key, value in keys.items() if len(key) > 1 or key == "k"},
    )


def scenario(ground, *requests, **keys):
    return Scenario(substrate(ground) if isinstance(ground, str) else ground, requests, **keys)


def cut(*links):
    """Return the failure of links, each written as its two ends: ``cut("ab")``."""
    return Failure(links=frozenset("--".join(ends) for ends in links))


def crash(*nodes):
    """Return the failure of nodes."""
    return Failure(nodes=frozenset(nodes))


def routes(plan, name="net", index=0):
    """Return a virtual link's paths as words, the primary first."""
    return ["".join(path.nodes) for path in plan.network(name).embedding.links[index].paths]
