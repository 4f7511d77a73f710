"""Build a :class:`Deployment` from the ``deployment`` of a file."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

from ..errors import InputError, suggest
from ..model.deployment import Attachment, Deployment
from ..model.graphs import Request, Substrate, VirtualNode
from ..parsing.document import Document
from ..schema.deployment import DeploymentSpec

_Key = TypeVar("_Key", bound=Hashable)


def build_deployment(
    document: Document, spec: DeploymentSpec, substrate: Substrate, networks: Sequence[Request]
) -> Deployment:
    """Resolve the names in ``spec``, and check that no datapath id or port is given twice."""
    owners: dict[int, str] = {}
    users: dict[tuple[str, int], str] = {}
    ports: dict[tuple[str, str], int] = {}
    for name, switch in spec.switches.items():
        with document.at("deployment", "switches", name):
            _claim(owners, switch.dpid, substrate.node(name).name, f"datapath id {switch.dpid:#x}")
        for key, port in switch.ports.items():
            with document.at("deployment", "switches", name, "ports", key):
                link = _link(substrate, name, key)
                if (name, link) in ports:
                    raise InputError(f"link {link!r} is given two ports on {name!r}")
                _claim(users, (name, port), f"link {link}", f"port {port} of {name!r}")
                ports[name, link] = port
    with document.at("deployment", "switches"):
        if spec.switches and (left := [n for n in substrate.node_index if n not in spec.switches]):
            raise InputError(f"node {left[0]!r} has no datapath id; give one to all nodes, or none")
    requests, attachments = {request.name: request for request in networks}, {}
    for network, nodes in spec.attachments.items():
        with document.at("deployment", "attachments", network):
            if network not in requests:
                raise InputError(f"there is no network {network!r}{suggest(network, requests)}")
        macs: dict[str, str] = {}
        for name, given in nodes.items():
            with document.at("deployment", "attachments", network, name):
                attachment = attachments[network, name] = Attachment(given.ports, given.mac)
                _check(substrate, requests[network].node(name), attachment)
                for at, port in given.ports.items():
                    _claim(users, (at, port), f"{network}/{name}", f"port {port} of {at!r}")
                if given.mac is not None:
                    _claim(macs, given.mac, f"{network}/{name}", f"the address {given.mac}")
    return Deployment(
        dpids={name: dpid for dpid, name in owners.items()},
        ports=ports,
        attachments=attachments,
        first_group=spec.first_group,
        first_meter=spec.first_meter,
    )


def _claim(owners: dict[_Key, str], key: _Key, owner: str, title: str) -> None:
    if key in owners:
        raise InputError(f"{title} is given to both {owners[key]} and {owner}")
    owners[key] = owner


def _link(substrate: Substrate, switch: str, key: str) -> str:
    """Return the link that ``key`` names: by its own name, or by the neighbour at its far end."""
    own = [link.name for link in substrate.links_at(switch)]
    if key in own:
        return key
    if key not in substrate.node_index or key == switch:
        raise InputError(f"{switch!r} has no link or neighbour {key!r}{suggest(key, own)}")
    return substrate.link_between(switch, key).name


def _check(substrate: Substrate, node: VirtualNode, attachment: Attachment) -> None:
    for switch in attachment.ports:
        substrate.node(switch)
    for location in node.locations if attachment.ports else ():
        if location not in attachment.ports:
            raise InputError(f"{node.name!r} may be placed on {location!r}, but has no port there")
