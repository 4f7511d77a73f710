"""Make the nodes and links of a virtual network from a topology file."""

import math
from typing import Any

from ..errors import InputError, first_few, suggest
from ..formats.options import ReadOptions
from ..formats.plausibility import implausible_figures
from ..formats.raw_topology import Figures, Topology, drop_missing
from ..formats.tables.locations import read_locations
from ..model.graphs import Substrate
from ..parsing.document import Document
from ..parsing.files import Files
from ..parsing.strict_model import fold
from ..schema.network import ANYWHERE, NetworkSpec, VirtualLinkSpec, VirtualNodeSpec
from .substrate import DEMANDS_HINT, drop_loops, open_source


def open_network(spec: NetworkSpec, files: Files) -> Topology:
    """Return the nodes and links of a network's ``source``, or else its demands."""
    assert spec.source is not None
    options = ReadOptions.of(spec, "demands" if spec.demands else "network")
    topology = open_source(spec.source, files, options)
    # A request of ViNE-Yard is a random graph, which may well have drawn no link.
    if not topology.links and len(topology.nodes) > 1 and topology.request_header is None:
        if spec.demands:
            raise InputError(f"{spec.source} has no demands")
        raise InputError(
            f"{spec.source} has no links; if its demands are to be the links, give demands: true"
        )
    if topology.demands:
        topology.notices.append(f"its {topology.demands} demands are not read; {DEMANDS_HINT}")
    topology.notices += implausible_figures(topology)
    return topology


def expand_source(
    spec: NetworkSpec,
    topology: Topology,
    substrate: Substrate,
    files: Files,
    about: str | None = None,
) -> NetworkSpec:
    """Return ``spec`` with its ``source`` replaced by the nodes and links of ``topology``.

    Notices are added to ``files``. Each begins with ``about``, or by default with the source's
    name.
    """
    defaults = drop_missing(dict(spec.defaults or ()))
    if spec.demands:
        _pin_to_ends(topology, substrate)
    links = _links(topology, defaults)
    anywhere = fold(spec.locations) == ANYWHERE
    located: dict[str, list[str]] = {}
    if spec.locations is not None and not anywhere:
        located = _location_file(spec.locations, topology, substrate, files)
    elif topology.request_header is not None and not anywhere:
        located = _within(topology.request_header.radius, topology, substrate)
    for name in (name for name in spec.nodes if name not in topology.nodes):
        raise InputError(f"{spec.source} has no node {name!r}{suggest(name, topology.nodes)}")
    nodes = {}
    for name, node in topology.nodes.items():
        keys = defaults | node | drop_missing({"locations": located.get(name)})
        keys |= {"locations": ()} if anywhere else {}
        keys |= spec.nodes[name].model_dump(exclude_unset=True) if name in spec.nodes else {}
        where = topology.document.where(("nodes", name))
        nodes[name] = Document(where, _keys_of(keys, VirtualNodeSpec)).validate(VirtualNodeSpec)
    if not spec.demands and any("cpu" not in node.model_fields_set for node in nodes.values()):
        topology.notices.append("virtual nodes without a cpu need none")
    if any("penalty" not in link.model_fields_set for link in links):
        topology.notices.append("virtual links without a penalty get 1")
    files.notices += (f"{about or spec.source}: {notice}" for notice in topology.notices)
    return spec.model_copy(update={"nodes": nodes, "links": links, "source": None})


def _pin_to_ends(topology: Topology, substrate: Substrate) -> None:
    """Keep the nodes that have a demand, each confined to the substrate node of its name."""
    names, order = {}, list(substrate.node_index)
    if topology.by_position:
        order = sorted(order, key=int) if all(map(str.isdecimal, order)) else order
        topology.notices.append(
            f"its {len(topology.nodes)} nodes are taken by their positions among the substrate's "
            f"{len(order)}, which are {first_few(order)}"
        )
    for index, link in enumerate(topology.links):
        for end in (end for end in link["ends"] if end not in names):
            with topology.document.at("links", index):
                if topology.by_position and end.isdecimal() and int(end) < len(order):
                    names[end] = order[int(end)]
                else:
                    names[end] = substrate.node(end).name
        link["ends"] = tuple(names[end] for end in link["ends"])
    topology.nodes = {
        names[end]: {"locations": (names[end],)} for end in topology.nodes if end in names
    }


def _keys_of(keys: Figures, model: type[VirtualNodeSpec | VirtualLinkSpec]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key in model.model_fields}


def _links(topology: Topology, defaults: Figures) -> list[VirtualLinkSpec]:
    """Return the virtual links, without loops and with parallel links merged into one."""
    for index, link in enumerate(topology.links):
        link["where"] = topology.document.where(("links", index))
    drop_loops(topology)
    links: dict[frozenset[str], VirtualLinkSpec] = {}
    for link in topology.links:
        document = Document(link["where"], _keys_of(defaults | link, VirtualLinkSpec))
        if "bandwidth" not in document.data:
            with document.at():
                raise InputError(
                    f"the link {'--'.join(link['ends'])} has no bandwidth; "
                    "give the network one, as in defaults: {bandwidth: 10}"
                )
        spec = document.validate(VirtualLinkSpec)
        if parallel := links.get(frozenset(spec.ends)):
            bounds = [each.max_delay for each in (parallel, spec) if each.max_delay is not None]
            kept = [each.bsr for each in (parallel, spec) if each.bsr is not None]
            both = {
                "bandwidth": parallel.bandwidth + spec.bandwidth,
                "penalty": parallel.penalty + spec.penalty,
                "max_delay": min(bounds, default=None),
                "bsr": max(kept, default=None),
            }
            spec = parallel.model_copy(update=both)
        links[frozenset(spec.ends)] = spec
    if len(links) < len(topology.links):
        topology.notices.append(
            "parallel virtual links are joined, adding bandwidths and penalties"
        )
    if any("delay" in link for link in topology.links):
        topology.notices.append("its delays set no bound; only max_delay does")
    return list(links.values())


def _location_file(
    name: str, topology: Topology, substrate: Substrate, files: Files
) -> dict[str, list[str]]:
    """Return the allowed hosts of each virtual node that the location file ``name`` lists."""
    located: dict[str, list[str]] = {}
    for line, (node, *places) in read_locations(files.text(name), files.label(name)):
        known = node in topology.nodes or any(place in substrate.node_index for place in places)
        if not located and not known and not node.isdecimal():
            continue  # a title or a header
        with Document(f"{files.label(name)}:{line}", None).at():
            if node not in topology.nodes:
                raise InputError(f"the network has no node {node!r}{suggest(node, topology.nodes)}")
            if node in located:
                raise InputError(f"node {node!r} is given twice; list its locations on one line")
            if not places:
                raise InputError(f"node {node!r} has no location; list some, or delete the line")
            located[node] = [substrate.node(place).name for place in places]
    if not located:
        raise InputError(f"{files.label(name)}: expected lines such as: node,location,location")
    if free := len(topology.nodes) - len(located):
        topology.notices.append(f"{free} nodes are not in {name}, which leaves them free")
    return located


def _within(radius: float, topology: Topology, substrate: Substrate) -> dict[str, list[str]]:
    """Return the substrate nodes near enough to each node of a ViNE-Yard request."""
    points = {node.name: node.position for node in substrate.nodes if node.position}
    if len(points) < len(substrate.nodes):
        raise InputError(
            f"{topology.file} wants its nodes near given points, and not all substrate nodes "
            f"have a position; add locations: {ANYWHERE}"
        )
    located = {}
    for name, node in topology.nodes.items():
        distances = {place: math.dist(point, node["position"]) for place, point in points.items()}
        if (least := min(distances.values())) > radius:
            topology.notices.append(
                "a node with no substrate node within maxD goes to the nearest, where ViNE-Yard "
                f"would reject the request; locations: {ANYWHERE} lifts the bound"
            )
        located[name] = [place for place in distances if distances[place] <= max(radius, least)]
    return located
