"""Bring the switches from the rules that they have to the rules that they should have."""

from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any

from .channel import Batch, Channel, DisconnectedError, Inventory, SwitchError
from .fabric import Fabric, View
from .rules import STEERING_TABLE, Rules, Tables

_ANSWER_SECONDS = 10.0


class OvertakenError(Exception):
    """The fabric changed before the switches had answered, so the work is out of date."""


class Installer:
    """Updates make-before-break: build the routes, steer onto them, and sweep the old ones later.

    Its methods raise :class:`OvertakenError` or :class:`SwitchError`, and can be called again after
    either: what a switch has not confirmed counts as unknown, and is sent again.
    """

    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        self._held: dict[Channel, Inventory] = {}

    def take_stock(self, view: View) -> None:
        """Learn what newly connected switches hold."""
        channels = view.channels.values()
        self._held = {each: self._held[each] for each in channels if each in self._held}
        asked = {each: each.inventory() for each in channels if each not in self._held}
        self._await(view, asked)
        self._held.update({channel: answer.result() for channel, answer in asked.items()})

    def numbers(self) -> set[int]:
        """Return the labels and group ids that any switch holds."""
        taken = {key.match.mpls_label or 0 for held in self._held.values() for key in held.flows}
        return taken.union(*(held.groups for held in self._held.values()))

    def build(self, view: View, rules: Rules) -> None:
        """Add meters, groups and transport flows. No packet uses them yet."""
        self._apply(view, {c: _building(self._held[c], rules[s]) for s, c in view.channels.items()})

    def steer(self, view: View, rules: Rules) -> None:
        """Move the traffic onto the built routes."""
        self._apply(view, {c: _steering(self._held[c], rules[s]) for s, c in view.channels.items()})

    def sweep(self, view: View, rules: Rules) -> None:
        """Delete what ``rules`` do not have."""
        self._apply(view, {c: _sweeping(self._held[c], rules[s]) for s, c in view.channels.items()})

    def _apply(self, view: View, batches: Mapping[Channel, Batch]) -> None:
        answers = {channel: channel.apply(batch) for channel, batch in batches.items() if batch}
        try:
            self._await(view, answers)
        finally:
            for channel, answer in answers.items():
                if not answer.done():
                    _record(self._held[channel], batches[channel], confirmed=False)
                elif answer.exception() is None:
                    _record(self._held[channel], batches[channel], confirmed=True)
                else:
                    del self._held[channel]

    def _await(self, view: View, answers: Mapping[Channel, Future[Any]]) -> None:
        if not answers:
            return
        for answer in answers.values():
            answer.add_done_callback(lambda _: self._fabric.wake())
        now = self._fabric.wait(
            lambda now: now != view or all(answer.done() for answer in answers.values()),
            _ANSWER_SECONDS,
        )
        silent = [s for s, c in view.channels.items() if c in answers and not answers[c].done()]
        errors = [answer.exception() for answer in answers.values() if answer.done()]
        for error in errors:
            if error is not None and not isinstance(error, DisconnectedError):
                raise error
        if any(errors) or (silent and now != view):
            raise OvertakenError
        if silent:
            raise SwitchError(f"switch {silent[0]} did not answer in {_ANSWER_SECONDS:g} s")


def _building(held: Inventory, wanted: Tables) -> Batch:
    batch = Batch()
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


def _steering(held: Inventory, wanted: Tables) -> Batch:
    # Special cases go in before the general flow that needs them, and go out after it has changed.
    keys = [
        key
        for key, flow in wanted.flows.items()
        if key.table == STEERING_TABLE and held.flows.get(key) != flow
    ]
    return Batch(
        flows={key: wanted.flows[key] for key in sorted(keys, key=lambda key: -key.priority)},
        old_flows=[k for k in held.flows if k.table == STEERING_TABLE and k not in wanted.flows],
    )


def _sweeping(held: Inventory, wanted: Tables) -> Batch:
    return Batch(
        old_flows=[key for key in held.flows if key not in wanted.flows],
        old_groups=[number for number in held.groups if number not in wanted.groups],
        old_meters=[number for number in held.meters if number not in wanted.meters],
    )


def _record(held: Inventory, batch: Batch, *, confirmed: bool) -> None:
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
