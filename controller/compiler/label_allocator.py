"""Allocate labels, group ids and meter ids, and record which ones each network was given.

A plan and these numbers together determine the rules. The controller's store keeps a
:class:`Numbering` under the names of its fields, so those names must not change.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from ...topologies import InputError
from ...topologies.model.deployment import GROUP_IDS, METER_IDS

# MPLS reserves the labels below 16, and has 20 bits. Group ids are drawn from the same numbers.
_LABELS = range(16, GROUP_IDS)
_METERS = range(1, METER_IDS + 1)


@dataclass(frozen=True)
class RouteNumbers:
    """The numbers of one LSP.

    ``labels`` are its labels and group ids, in the order in which they were drawn. ``avoided`` are
    the substrate links that it was compiled to try last.
    """

    ends: tuple[str, str]
    labels: tuple[int, ...]
    avoided: frozenset[str]


@dataclass(frozen=True)
class MeterNumber:
    """The meter of the lightpaths over ``links`` to the virtual node numbered ``target``."""

    target: int
    links: tuple[str, ...]
    number: int


@dataclass(frozen=True)
class Numbering:
    """All the numbers of one network. With them, its embedding compiles to the same rules again."""

    routes: tuple[RouteNumbers, ...]
    meters: tuple[MeterNumber, ...]


@dataclass
class UsedIds:
    """The numbers that are in use, and that new rules must not get. Group ids count as labels."""

    labels: set[int] = field(default_factory=set)
    meters: set[int] = field(default_factory=set)

    def plus(self, numberings: Iterable[Numbering]) -> "UsedIds":
        """Add the numbers of ``numberings`` to this object, and return it."""
        for numbering in numberings:
            self.labels.update(*(route.labels for route in numbering.routes))
            self.meters.update(meter.number for meter in numbering.meters)
        return self


class LabelAllocator:
    """Hands out labels round robin, so that a label is used again as late as possible."""

    def __init__(self) -> None:
        self.position = 0
        self.taken = UsedIds()
        """It grows with every number that is drawn, until a new count replaces it."""

    @property
    def needs_recount(self) -> bool:
        """Whether over half the numbers are taken, so that those no longer used should be freed."""
        labels, meters = len(self.taken.labels), len(self.taken.meters)
        return 2 * labels > len(_LABELS) or 2 * meters > len(_METERS)

    def labels(self, first: Iterable[int], drawn: list[int]) -> Iterator[int]:
        """Yield the ``first`` labels and then new ones, and append each to ``drawn``."""
        for label in chain(first, iter(self._label, None)):
            drawn.append(label)
            yield label

    def _label(self) -> int:
        taken = self.taken.labels
        for _ in _LABELS:
            label = _LABELS[self.position]
            self.position = (self.position + 1) % len(_LABELS)
            if label not in taken:
                taken.add(label)
                return label
        raise InputError(f"the plan needs more than {len(_LABELS):,} labels")

    def meter(self) -> int:
        """Return a new meter id."""
        taken = self.taken.meters
        for number in _METERS:
            if number not in taken:
                taken.add(number)
                return number
        raise InputError(f"the plan needs more than {len(_METERS):,} meters")
