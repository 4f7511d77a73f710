"""Build requests from the ``networks`` of a file."""

from collections.abc import Sequence

from ..errors import InputError
from ..model.graphs import Request, Substrate, VirtualLink, VirtualNode
from ..parsing.document import Document
from ..parsing.files import Files
from ..schema.network import NetworkSpec
from .network_file import expand_source, open_network


def build_requests(
    document: Document,
    specs: Sequence[NetworkSpec],
    substrate: Substrate,
    files: Files | None = None,
) -> tuple[Request, ...]:
    """Resolve the names in ``specs``, which are the ``networks`` of ``document``.

    Without ``files``, a network that names a file is refused and no file is opened.
    """
    networks: dict[str, Request] = {}
    for index, spec in enumerate(specs):
        with document.at("networks", index):
            if spec.name in networks:
                raise InputError(f"network {spec.name!r} is given twice")
            if spec.source is not None:
                if files is None:
                    raise InputError("a source cannot be read here; give nodes and links")
                spec = expand_source(spec, open_network(spec, files), substrate, files)
        networks[spec.name] = _request(document, index, spec, substrate)
    return tuple(networks.values())


def _request(document: Document, index: int, spec: NetworkSpec, substrate: Substrate) -> Request:
    nodes = []
    for name, node in spec.nodes.items():
        with document.at("networks", index, "nodes", name):
            locations = tuple(dict.fromkeys(substrate.node(at).name for at in node.locations))
        nodes.append(VirtualNode(name, cpu=node.cpu, locations=locations, address=node.address))
    links = tuple(
        VirtualLink(
            link.ends, link.bandwidth, penalty=link.penalty, max_delay=link.max_delay, bsr=link.bsr
        )
        for link in spec.links
    )
    with document.at("networks", index, "nodes"):
        unlinked = Request(spec.name, tuple(nodes), ())
    for position, link in enumerate(links):
        with document.at("networks", index, "links", position):
            for end in link.ends:
                unlinked.node(end)
    with document.at("networks", index, "links"):
        return Request(
            spec.name,
            unlinked.nodes,
            links,
            scheme=spec.scheme,
            solver=spec.solver,
            options=dict(spec.model_extra or {}),
            origin=document.where(("networks", index)),
        )
