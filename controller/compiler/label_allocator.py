"""The labels, group ids and meter ids of compiled rules: all that a plan does not say of them."""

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
    """What one direction of a virtual link drew, in order, and the links that it goes round."""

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
    """With these, a network's embedding compiles to the very same rules again."""

    routes: tuple[RouteNumbers, ...]
    meters: tuple[MeterNumber, ...]


@dataclass
class Taken:
    """The numbers that new rules must not have."""

    labels: set[int] = field(default_factory=set)
    meters: set[int] = field(default_factory=set)

    def plus(self, numberings: Iterable[Numbering]) -> "Taken":
        """Add those of ``numberings``."""
        for numbering in numberings:
            self.labels.update(*(route.labels for route in numbering.routes))
            self.meters.update(meter.number for meter in numbering.meters)
        return self


class Numbers:
    """Hands labels out in turn, so that one comes back as late as can be."""

    def __init__(self) -> None:
        self.position = 0
        self.taken = Taken()
        """It grows with every number that is drawn, until it is counted anew."""

    @property
    def hall_violation(self) -> bool:
        """Whether it is time to count anew, and so take back what is no longer used."""
        return 2 * len(self.taken.labels) > len(_LABELS) or 2 * len(self.taken.meters) > len(
            _METERS
        )

    def labels(self, first: Iterable[int], drawn: list[int]) -> Iterator[int]:
        """Yield the ``first`` labels and then new ones, and note each in ``drawn``."""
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
