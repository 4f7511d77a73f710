"""OpenFlow 1.3 flows and groups as immutable values.

The compiler makes them, the verifier walks them, and ``controller/openflow/encode.py`` turns them
into messages.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

IPV4 = 0x0800
MPLS = 0x8847
LLDP = 0x88CC
IN_PORT = 0xFFFFFFF8
"""The only way for a packet to leave by the port that it came in on."""
CONTROLLER = 0xFFFFFFFD
ANY_PORT = 0xFFFFFFFF
"""What a bucket watches if it is always usable."""

TRANSPORT_TABLE = 0
"""The table that admits hosts' packets, and switches labelled ones along their LSPs."""
STEERING_TABLE = 1
"""The table that delivers a packet at a virtual node, or puts it on the next virtual link's LSP."""
PRIORITY = 100
"""The priority of an ordinary flow."""


class Match(NamedTuple):
    """The fields that a flow requires, under OpenFlow's names. None matches anything."""

    in_port: int | None = None
    eth_type: int | None = None
    mpls_label: int | None = None
    metadata: int | None = None
    eth_dst: str | None = None
    eth_src: str | None = None


@dataclass(frozen=True)
class Output:
    """Send the packet out of a port."""

    port: int


@dataclass(frozen=True)
class ToGroup:
    """Hand the packet to a group."""

    group: int


@dataclass(frozen=True)
class SetLabel:
    """Rewrite the outer MPLS label."""

    label: int


@dataclass(frozen=True)
class PushLabel:
    """Add an MPLS label."""


@dataclass(frozen=True)
class PopLabel:
    """Take the only MPLS label off an IPv4 packet."""


Action = Output | ToGroup | SetLabel | PushLabel | PopLabel


class FlowKey(NamedTuple):
    """What identifies a flow on its switch."""

    table: int
    priority: int
    match: Match


class Flow(NamedTuple):
    """What a flow does: it runs its ``actions``, and then perhaps the steering table.

    If ``at_node`` is set, the packet has reached the virtual node with that number. It goes on to
    the steering table, with the number as metadata. A ``meter`` first drops what is above its rate.
    """

    actions: tuple[Action, ...] = ()
    at_node: int | None = None
    meter: int | None = None


class Bucket(NamedTuple):
    """One choice of a group, usable while ``watch_port`` is live."""

    watch_port: int
    actions: tuple[Action, ...]
    weight: int = 0


Group = tuple[Bucket, ...]
"""A fast-failover group, of which the switch runs the first usable bucket.

If the buckets have weights it is a select group, which gives each that share of the flows.
"""


@dataclass(frozen=True)
class Tables:
    """One switch's flows, its groups, and its meters' kbit/s. What matches no flow is dropped."""

    flows: dict[FlowKey, Flow] = field(default_factory=dict)
    groups: dict[int, Group] = field(default_factory=dict)
    meters: dict[int, int] = field(default_factory=dict)


Rules = Mapping[str, Tables]
"""The tables of every switch, by substrate node."""
