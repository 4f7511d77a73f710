"""The records in which the controller reports what it does. Times are Unix times.

An emulation writes them to a file, one JSON line each, which the experiment reads. The service
turns them into events.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from ...algorithms import Embedding
from ...algorithms.plans.model import LinkId
from ...topologies import Failure


@dataclass(frozen=True)
class Update:
    """The virtual ``links`` were given new paths.

    The times are when the work ``began``, when the rules were ``computed``, when the traffic began
    to be ``steered``, and when the switches had ``confirmed`` that. ``confirmed`` is None if the
    update was interrupted, perhaps after some switches had steered. ``protected`` are those of the
    links that have a protection path afterwards. A ``restoration`` is the urgent update after a
    failure, which moves only the links that the switches cannot carry.
    """

    links: tuple[LinkId, ...]
    protected: tuple[LinkId, ...]
    began: float
    computed: float
    steered: float
    confirmed: float | None
    restoration: bool = False
    kind: Literal["update"] = "update"


@dataclass(frozen=True)
class Computed:
    """In a dilated emulation, the rules for ``failure`` took ``seconds`` of network time.

    They were those of a ``restoration``, or else of a reoptimisation or of a user's change.
    """

    failure: Failure
    seconds: float
    restoration: bool
    kind: Literal["computed"] = "computed"


@dataclass(frozen=True)
class RoundBegan:
    """The controller has started work on this link state, and is no longer settled."""

    failure: Failure
    waiting: frozenset[str]
    connected: frozenset[str]
    kind: Literal["began"] = "began"


@dataclass(frozen=True)
class Settled:
    """The ``connected`` switches hold exactly the rules of ``embeddings``.

    No work is left, except to put the ``waiting`` links back into service. Every message that a
    switch sent before the time ``heard`` has been taken into account.
    """

    time: float
    failure: Failure
    connected: frozenset[str]
    embeddings: dict[str, Embedding]
    waiting: frozenset[str]
    heard: float
    kind: Literal["settled"] = "settled"


@dataclass(frozen=True)
class HostsPlaced:
    """The switch into which each virtual node's host must be plugged, by network and node.

    The controller decided this at ``time``.
    """

    hosts: dict[str, dict[str, str]]
    time: float = field(default=0.0, compare=False)
    kind: Literal["placed"] = "placed"


@dataclass(frozen=True)
class ControllerFault:
    """A switch refused a rule or did not answer, the store failed, or the API's process ended."""

    message: str
    kind: Literal["fault"] = "fault"


@dataclass(frozen=True)
class Notice:
    """A ``message`` for the operator. Its ``topic`` becomes the kind of the event."""

    topic: str
    message: str
    kind: Literal["notice"] = "notice"


Record = RoundBegan | Computed | Update | Settled | HostsPlaced | ControllerFault | Notice
_RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="kind")])


class Journal:
    """A journal file, which one process writes and another reads."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = 0
        path.touch()

    def write(self, record: Record) -> None:
        """Append a record."""
        with self._path.open("ab", buffering=0) as file:
            file.write(_RECORD.dump_json(record) + b"\n")

    def read(self) -> list[Record]:
        """Return the complete records that have been written since the last call."""
        with self._path.open("rb") as file:
            file.seek(self._offset)
            text = file.read()
        whole = text[: text.rfind(b"\n") + 1]
        self._offset += len(whole)
        return [_RECORD.validate_json(line) for line in whole.splitlines()]
