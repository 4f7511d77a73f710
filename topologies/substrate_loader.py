"""Build a :class:`Substrate` from the ``substrate`` of a scenario."""

from dataclasses import replace

from .catalogue import read_catalogue
from .distributions import Distribution, draw, stream
from .document import Document
from .generators import Shape, generate
from .model import (
    DEFAULT_BANDWIDTH,
    DEFAULT_CPU,
    DEFAULT_FAILURE_PROBABILITY,
    DEFAULT_SPECTRUM,
    Substrate,
    SubstrateLink,
    SubstrateNode,
    link_names,
)
from .schema import GenerateSpec, LinkSpec, NodeSpec, SubstrateSpec


def build_substrate(
    document: Document, spec: SubstrateSpec, seed: int
) -> tuple[Substrate, list[str]]:
    """Return the substrate, and the notices of what was filled in or dropped."""
    node_specs, link_specs, defaults = spec.nodes, spec.links, spec.defaults
    if spec.source is not None:
        with document.at("substrate", "source"):
            node_specs, link_specs = read_catalogue(spec.source)
    elif spec.generate is not None:
        node_specs, link_specs = _generated(spec.generate, seed)
    streams = {key: stream(seed, key) for key in type(defaults).model_fields}

    def figure(element: NodeSpec | LinkSpec, key: str, fallback: float = 0.0) -> float:
        own: float | None = getattr(element, key)
        default: Distribution | None = getattr(defaults, key)
        if own is not None:
            return own
        return fallback if default is None else draw(default, streams[key])

    nodes = tuple(
        SubstrateNode(name, cpu=figure(node, "cpu", DEFAULT_CPU), position=node.position)
        for name, node in node_specs.items()
    )
    unlinked = Substrate(nodes, ())
    notices = []
    kept = []
    for index, link in enumerate(link_specs):
        with document.at("substrate", "links", index):
            if unlinked.node(link.ends[0]) is unlinked.node(link.ends[1]):
                notices.append(f"dropped the link from {link.ends[0]} to itself")
            else:
                kept.append(link)
    unnamed = [link.ends for link in kept if link.name is None]
    names = iter(link_names(unnamed, (link.name for link in kept if link.name)))
    share = defaults.primary_share if spec.primary_share is None else spec.primary_share
    links = tuple(
        SubstrateLink(
            link.name or next(names),
            link.ends,
            bandwidth=figure(link, "bandwidth", DEFAULT_BANDWIDTH),
            cost=figure(link, "cost"),
            delay=figure(link, "delay"),
            primary_share=share if link.primary_share is None else link.primary_share,
            failure_probability=figure(link, "failure_probability", DEFAULT_FAILURE_PROBABILITY),
            spectrum=figure(link, "spectrum", DEFAULT_SPECTRUM),
            length=link.length,
            risk_groups=tuple(dict.fromkeys(link.risk_groups)),
        )
        for link in kept
    )
    if defaults.bandwidth is None and any(link.bandwidth is None for link in kept):
        notices.append(f"links without a bandwidth get {DEFAULT_BANDWIDTH:g} Mbit/s")
    if defaults.cpu is None and any(node.cpu is None for node in node_specs.values()):
        notices.append(f"nodes without a cpu get {DEFAULT_CPU:g}")
    with document.at("substrate", "links"):
        substrate = Substrate(nodes, links, detours=spec.detours)
    return _with_risk_groups(document, spec, substrate), notices


def _with_risk_groups(document: Document, spec: SubstrateSpec, substrate: Substrate) -> Substrate:
    links = {link.name: link for link in substrate.links}
    for group, members in spec.risk_groups.items():
        for index, member in enumerate(members):
            with document.at("substrate", "risk_groups", group, index):
                find = substrate.link if len(member) == 1 else substrate.link_between
                link = links[find(*member).name]
            if group not in link.risk_groups:
                links[link.name] = replace(link, risk_groups=(*link.risk_groups, group))
    return replace(substrate, links=tuple(links.values()))


def _generated(spec: GenerateSpec, seed: int) -> tuple[dict[str, NodeSpec], list[LinkSpec]]:
    shape = Shape(
        model=spec.shape, nodes=spec.nodes, link_probability=spec.link_probability, reach=spec.reach
    )
    points, pairs = generate(shape, stream(seed, "substrate"))
    nodes = {f"n{number}": NodeSpec(position=point) for number, point in enumerate(points)}
    return nodes, [LinkSpec(ends=(f"n{one}", f"n{other}")) for one, other in pairs]
