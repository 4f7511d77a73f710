"""Bring the switches from the rules that they have to the rules that they should have."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from ..compiler.label_allocator import Taken
from ..compiler.rules import STEERING_TABLE, Rules, Tables
from ..openflow.channel import (
    FAST_FAILOVER,
    METERS,
    SELECT,
    Channel,
    DisconnectedError,
    Inventory,
    RuleBatch,
    SwitchError,
)
from .link_state import LinkState, LinkStateMonitor

_ANSWER_SECONDS = 10.0
_DRAIN_SECONDS = 0.2  # for packets to leave old routes, before those are deleted
_Step = Callable[[Inventory, Tables], RuleBatch]


class OvertakenError(Exception):
    """The fabric changed before the switches had answered, so the work is out of date."""


@dataclass
class _Stock:
    """What a switch holds, and the tables for which it has confirmed each step."""

    held: Inventory
    done: dict[_Step, Tables] = field(default_factory=dict)


class Installer:
    """Updates make-before-break: build the routes, steer onto them, and sweep the old ones later.

    Its methods raise :class:`OvertakenError` or :class:`SwitchError`, and can be called again after
    either: what a switch has not confirmed counts as unknown, and is sent again.
    """

    def __init__(self, fabric: LinkStateMonitor) -> None:
        self._fabric = fabric
        self._stock: dict[Channel, _Stock] = {}
        self._drained_at = 0.0
        self.lacks: Mapping[str, list[str]] = {}
        """The features that each switch was last found to lack."""
        self.readings = 0
        """How many inventories it has taken."""
        self.sent = 0
        """How many flows, groups and meters it has added, changed or deleted."""

    def take_stock(self, view: LinkState) -> None:
        """Learn what newly connected switches hold, and those that have refused something."""
        channels = {**view.channels, **view.benched}
        self._stock = {c: self._stock[c] for c in channels.values() if c in self._stock}
        asked = {name: c.inventory() for name, c in channels.items() if c not in self._stock}
        try:
            self._await(view, asked)
        finally:
            for name, answer in asked.items():
                if answer.done() and answer.exception() is None:
                    self._stock[channels[name]] = _Stock(answer.result())
                    self.readings += 1
                    self.lacks = {**self.lacks, name: answer.result().lacks}

    def shortcomings(self) -> list[str]:
        """Return what is missing from each switch that lacks anything."""
        lacking = ((name, features) for name, features in self.lacks.items() if features)
        return [f"switch {name} has no {' and no '.join(features)}" for name, features in lacking]

    def numbers(self) -> Taken:
        """Return the labels, group ids and meter ids that any switch holds."""
        held = [stock.held for stock in self._stock.values()]
        labels = {key.match.mpls_label or 0 for each in held for key in each.flows}
        meters = {number for each in held for number in each.meters}
        return Taken(labels.union(*(each.groups for each in held)), meters)

    def build(self, view: LinkState, rules: Rules, pace: Callable[[], None] = lambda: None) -> None:
        """Add meters, groups and transport flows, which no packet uses yet.

        ``pace`` is called before each switch that takes work, and may raise.
        """
        self._apply(view, view.channels, _building, rules, pace)

    def steer(self, view: LinkState, rules: Rules) -> None:
        """Move the traffic onto the built routes."""
        self._apply(view, view.channels, _steering, rules)

    def sweep(self, view: LinkState, rules: Rules) -> None:
        """Let the packets leave the old routes, and delete what ``rules`` do not have."""
        if self._fabric.wait(view.__ne__, max(self._drained_at - time.monotonic(), 0)) != view:
            raise OvertakenError
        self._apply(view, {**view.channels, **view.benched}, _sweeping, rules)

    def hear_all(self, view: LinkState) -> None:
        """Return once every switch has said all that it had to say."""
        self._await(
            view, {name: channel.apply(RuleBatch()) for name, channel in view.channels.items()}
        )

    def _apply(
        self,
        view: LinkState,
        channels: Mapping[str, Channel],
        step: _Step,
        rules: Rules,
        pace: Callable[[], None] = lambda: None,
    ) -> None:
        stocks = {name: self._stock[channel] for name, channel in channels.items()}
        stocks = {name: s for name, s in stocks.items() if s.done.get(step) is not rules[name]}
        batches = {name: step(stock.held, rules[name]) for name, stock in stocks.items()}
        for name, batch in batches.items():
            if obstacle := _obstacle(stocks[name].held, batch):
                del self._stock[channels[name]]  # the foreign flow may be gone next time
                raise SwitchError(name, obstacle)
        moves = step is _steering and any(
            not stocks[name].held.flows.keys().isdisjoint(batch.flows)
            for name, batch in batches.items()
        )
        answers = {}
        try:
            for name, batch in batches.items():
                if batch:
                    pace()
                    answers[name] = channels[name].apply(batch)
                    self.sent += len(batch)
            self._await(view, answers)
        finally:
            if moves:
                self._drained_at = time.monotonic() + _DRAIN_SECONDS
            for name, answer in answers.items():
                if not (done := answer.done()) or answer.exception() is None:
                    _record(stocks[name].held, batches[name], confirmed=done)
                else:
                    del self._stock[channels[name]]
        for name, stock in stocks.items():
            stock.done[step] = rules[name]

    def _await(self, view: LinkState, answers: Mapping[str, Future[Any]]) -> None:
        if not answers:
            return
        for answer in answers.values():
            answer.add_done_callback(lambda _: self._fabric.wake())
        now = self._fabric.wait(
            lambda now: now != view or all(answer.done() for answer in answers.values()),
            _ANSWER_SECONDS,
        )
        silent = [name for name, answer in answers.items() if not answer.done()]
        errors = [answer.exception() for answer in answers.values() if answer.done()]
        for error in errors:
            if error is not None and not isinstance(error, DisconnectedError):
                raise error
        if any(errors) or (silent and now != view):
            raise OvertakenError
        for name in silent:
            {**view.channels, **view.benched}[name].hang_up()
        if silent:
            raise SwitchError(silent[0], f"did not answer in {_ANSWER_SECONDS:g} s")


def _obstacle(held: Inventory, batch: RuleBatch) -> str | None:
    """Return why ``batch`` must not be sent, if there is a reason."""
    needs = {SELECT if group[0].weight else FAST_FAILOVER for group in batch.new_groups.values()}
    for feature in held.lacks:
        if feature in needs or (feature == METERS and batch.new_meters):
            return f"has no {feature}"
    for key in held.foreign.intersection(batch.flows) if held.foreign else ():
        return f"has someone else's flow for IPv4 from port {key.match.in_port} at our priority"
    return None


def _building(held: Inventory, wanted: Tables) -> RuleBatch:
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


def _steering(held: Inventory, wanted: Tables) -> RuleBatch:
    # Special cases go in before the general flow that needs them, and go out after it has changed.
    keys = [
        key
        for key, flow in wanted.flows.items()
        if key.table == STEERING_TABLE and held.flows.get(key) != flow
    ]
    return RuleBatch(
        flows={key: wanted.flows[key] for key in sorted(keys, key=lambda key: -key.priority)},
        old_flows=[k for k in held.flows if k.table == STEERING_TABLE and k not in wanted.flows],
    )


def _sweeping(held: Inventory, wanted: Tables) -> RuleBatch:
    return RuleBatch(
        old_flows=[key for key in held.flows if key not in wanted.flows],
        old_groups=[number for number in held.groups if number not in wanted.groups],
        old_meters=[number for number in held.meters if number not in wanted.meters],
    )


def _record(held: Inventory, batch: RuleBatch, *, confirmed: bool) -> None:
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
