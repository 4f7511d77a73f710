"""Search for distinct hosts such that the two ends of each virtual link lie in one component.

This is a constraint satisfaction problem (CSP). The caller supplies the components, such as the
sets of hosts between which there are two disjoint paths.
"""

from collections.abc import Sequence, Set

from .candidate_hosts import hall_violation

Components = Sequence[Set[int]]
_PATIENCE = 300  # dead ends before the search gives up


class PlacementCsp:
    """A backtracking search. Each node's *domain* of possible hosts is a bit set."""

    def __init__(self, hosts: Sequence[Sequence[int]], ends: Sequence[tuple[int, int]]) -> None:
        self._hosts, self._ends, self._patience = hosts, ends, _PATIENCE

    def is_impossible(self, components: Components) -> bool:
        """Return whether it is proven that no placement keeps every link within a component."""
        if any(all(component >= set(own) for own in self._hosts) for component in components):
            return False
        return self.place([components] * len(self._ends)) is None and self._patience > 0

    def place(self, components: Sequence[Components]) -> list[int] | None:
        """Return hosts that keep each link ``i`` within one of ``components[i]``, or None.

        Links beyond the length of ``components`` are not constrained.
        """
        masks = {id(own): own for own in components}
        bits = {key: [_bits(component) for component in own] for key, own in masks.items()}
        constraints = [
            (*ends, bits[id(own)]) for ends, own in zip(self._ends, components, strict=False)
        ]
        constraints += [(other, one, own) for one, other, own in constraints]
        stack, self._patience = [[_bits(own) for own in self._hosts]], _PATIENCE
        while stack and self._patience > 0:
            if not _propagate(domains := stack.pop(), constraints):
                self._patience -= 1
                continue
            undecided = [node for node, own in enumerate(domains) if own.bit_count() > 1]
            if not undecided:
                return [own.bit_length() - 1 for own in domains]
            node = min(undecided, key=lambda node: domains[node].bit_count())
            host = domains[node] & -domains[node]
            for own in domains[node] ^ host, host:
                stack.append([*domains[:node], own, *domains[node + 1 :]])
        return None


def _bits(hosts: Set[int] | Sequence[int]) -> int:
    return sum(1 << host for host in hosts)


def _propagate(domains: list[int], constraints: Sequence[tuple[int, int, list[int]]]) -> bool:
    """Remove hosts that are taken, or that leave a link's other end no host.

    Return whether every node can still have a host of its own.
    """
    before = None
    while before != domains:
        before, taken = domains.copy(), sum({own for own in domains if own.bit_count() == 1})
        domains[:] = [own if own.bit_count() == 1 else own & ~taken for own in domains]
        for one, other, components in constraints:
            partners = 0
            for component in components:
                if inside := component & domains[one]:
                    partners |= component if inside.bit_count() > 1 else component ^ inside
            domains[other] &= partners
    scarce = (own for own in domains if own.bit_count() < len(domains))
    candidates = [[host for host in range(own.bit_length()) if own >> host & 1] for own in scarce]
    return not hall_violation(candidates)
