"""The changes that take a switch from the rules that it holds to those that it should hold."""

from dataclasses import dataclass, field

from .rules import STEERING_TABLE, Flow, FlowKey, Group, Tables

FAST_FAILOVER, SELECT, METERS = "fast-failover groups", "select groups", "meters"


@dataclass
class RuleBatch:
    """Changes to one switch's tables, which it applies in the order of these fields."""

    new_meters: dict[int, int] = field(default_factory=dict)
    changed_meters: dict[int, int] = field(default_factory=dict)
    new_groups: dict[int, Group] = field(default_factory=dict)
    changed_groups: dict[int, Group] = field(default_factory=dict)
    flows: dict[FlowKey, Flow] = field(default_factory=dict)
    old_flows: list[FlowKey] = field(default_factory=list)
    old_groups: list[int] = field(default_factory=list)
    old_meters: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        meters = len(self.new_meters) + len(self.changed_meters) + len(self.old_meters)
        groups = len(self.new_groups) + len(self.changed_groups) + len(self.old_groups)
        return meters + groups + len(self.flows) + len(self.old_flows)


@dataclass
class Inventory:
    """The flows, groups and meters of ours that a switch holds.

    An entry is None if its content is unknown, or is something that survnet never writes.
    ``foreign`` has the keys of other programs' flows that one of ours would replace. ``lacks``
    names the features that the switch does not have.
    """

    flows: dict[FlowKey, Flow | None] = field(default_factory=dict)
    groups: dict[int, Group | None] = field(default_factory=dict)
    meters: dict[int, int | None] = field(default_factory=dict)
    foreign: set[FlowKey] = field(default_factory=set)
    lacks: list[str] = field(default_factory=lambda: [FAST_FAILOVER, SELECT, METERS])


def build_batch(held: Inventory, wanted: Tables) -> RuleBatch:
    """Return the meters, groups and transport flows that a switch lacks."""
    batch = RuleBatch()
    for number, group in wanted.groups.items():
        if held.groups.get(number) != group:
            (batch.changed_groups if number in held.groups else batch.new_groups)[number] = group
    for number, rate in wanted.meters.items():
        if held.meters.get(number) != rate:
            (batch.changed_meters if number in held.meters else batch.new_meters)[number] = rate
    for key, flow in wanted.flows.items():
        if key.table != STEERING_TABLE and held.flows.get(key) != flow:
            batch.flows[key] = flow
    return batch


def steer_batch(held: Inventory, wanted: Tables) -> RuleBatch:
    """Return the changes to a switch's steering flows, which move traffic onto built routes."""
    # Flows for one input port are exceptions to a general flow of lower priority. They are added
    # before the general flow that needs them, and deleted after that flow has changed.
    keys = [
        key
        for key, flow in wanted.flows.items()
        if key.table == STEERING_TABLE and held.flows.get(key) != flow
    ]
    return RuleBatch(
        flows={key: wanted.flows[key] for key in sorted(keys, key=lambda key: -key.priority)},
        old_flows=[k for k in held.flows if k.table == STEERING_TABLE and k not in wanted.flows],
    )


def sweep_batch(held: Inventory, wanted: Tables) -> RuleBatch:
    """Return the deletions of all that a switch holds and should not."""
    return RuleBatch(
        old_flows=[key for key in held.flows if key not in wanted.flows],
        old_groups=[number for number in held.groups if number not in wanted.groups],
        old_meters=[number for number in held.meters if number not in wanted.meters],
    )


def record_batch(held: Inventory, batch: RuleBatch, *, confirmed: bool) -> None:
    """Update ``held`` for a batch that was sent. An unconfirmed entry's content is unknown."""
    for number, group in (batch.new_groups | batch.changed_groups).items():
        held.groups[number] = group if confirmed else None
    for key, flow in batch.flows.items():
        held.flows[key] = flow if confirmed else None
    for key in batch.old_flows:
        del held.flows[key]
    for number in batch.old_groups:
        del held.groups[number]
    for number, rate in (batch.new_meters | batch.changed_meters).items():
        held.meters[number] = rate if confirmed else None
    for number in batch.old_meters:
        del held.meters[number]
