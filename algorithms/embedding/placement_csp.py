"""Search for distinct hosts such that the two ends of each virtual link lie in one zone."""

from collections.abc import Sequence, Set

from .candidate_hosts import hall_violation

Zones = Sequence[Set[int]]
_PATIENCE = 300  # dead ends before the search gives up


class Zoning:
    """Backtracks over sets of hosts, which are bits, and narrows them all after each choice."""

    def __init__(self, hosts: Sequence[Sequence[int]], ends: Sequence[tuple[int, int]]) -> None:
        self._hosts, self._ends, self._patience = hosts, ends, _PATIENCE

    def is_impossible(self, zones: Zones) -> bool:
        """Return whether it is proven that no hosts suit ``zones``."""
        if any(all(zone >= set(own) for own in self._hosts) for zone in zones):
            return False
        return self.place([zones] * len(self._ends)) is None and self._patience > 0

    def place(self, zones: Sequence[Zones]) -> list[int] | None:
        """Return hosts that suit the first links, each with its own ``zones``, or None."""
        masks = {id(own): own for own in zones}
        bits = {key: [_bits(zone) for zone in own] for key, own in masks.items()}
        rules = [(*ends, bits[id(own)]) for ends, own in zip(self._ends, zones, strict=False)]
        rules += [(other, one, own) for one, other, own in rules]
        stack, self._patience = [[_bits(own) for own in self._hosts]], _PATIENCE
        while stack and self._patience > 0:
            if not _narrow(choices := stack.pop(), rules):
                self._patience -= 1
                continue
            unsettled = [node for node, own in enumerate(choices) if own.bit_count() > 1]
            if not unsettled:
                return [own.bit_length() - 1 for own in choices]
            node = min(unsettled, key=lambda node: choices[node].bit_count())
            host = choices[node] & -choices[node]
            for own in choices[node] ^ host, host:
                stack.append([*choices[:node], own, *choices[node + 1 :]])
        return None


def _bits(hosts: Set[int] | Sequence[int]) -> int:
    return sum(1 << host for host in hosts)


def _narrow(choices: list[int], rules: Sequence[tuple[int, int, list[int]]]) -> bool:
    """Drop the hosts that are taken or have no partner. Return whether there are still enough."""
    before = None
    while before != choices:
        before, taken = choices.copy(), sum({own for own in choices if own.bit_count() == 1})
        choices[:] = [own if own.bit_count() == 1 else own & ~taken for own in choices]
        for one, other, zones in rules:
            partners = 0
            for zone in zones:
                if inside := zone & choices[one]:
                    partners |= zone if inside.bit_count() > 1 else zone ^ inside
            choices[other] &= partners
    scarce = (own for own in choices if own.bit_count() < len(choices))
    wishes = [[host for host in range(own.bit_length()) if own >> host & 1] for own in scarce]
    return not hall_violation(wishes)
