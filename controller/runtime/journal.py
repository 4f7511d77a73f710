"""The controller's account of what it did, a JSON line a record. Times are Unix times.

An emulation keeps it in a file, which the experiment reads. The service keeps recent events.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from ...algorithms import Embedding
from ...algorithms.plans.model import LinkId
from ...topologies import Failure


@dataclass(frozen=True)
class Update:
    """New routes for ``links``: when the work began, was computed, steered and confirmed.

    ``protected`` are those of them that have a spare path now. Without ``confirmed``, another
    change overtook this one after some switches may have steered.
    """

    links: tuple[LinkId, ...]
    protected: tuple[LinkId, ...]
    began: float
    computed: float
    steered: float
    confirmed: float | None
    kind: Literal["update"] = "update"


@dataclass(frozen=True)
class RoundBegan:
    """The controller has set to work on this state of the fabric. It is no longer settled."""

    failure: Failure
    waiting: frozenset[str]
    connected: frozenset[str]
    kind: Literal["began"] = "began"


@dataclass(frozen=True)
class Settled:
    """The ``connected`` switches hold exactly the rules of ``embeddings``.

    No work is left, but for taking the ``waiting`` links back. All that the switches had to say by
    the time ``heard`` is accounted for.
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
    """The switch on which each network's nodes must now be plugged in, by whoever runs them."""

    hosts: dict[str, dict[str, str]]
    kind: Literal["placed"] = "placed"


@dataclass(frozen=True)
class ControllerFault:
    """A switch refused something, or did not answer; or the store cannot be written."""

    message: str
    kind: Literal["fault"] = "fault"


@dataclass(frozen=True)
class Notice:
    """Something that an operator wants to know, and the kind of event that it is."""

    topic: str
    message: str
    kind: Literal["notice"] = "notice"


Record = RoundBegan | Update | Settled | HostsPlaced | ControllerFault | Notice
_RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="kind")])


class Journal:
    """One end of a journal file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = 0
        path.touch()

    def write(self, record: Record) -> None:
        """Append a record."""
        with self._path.open("ab", buffering=0) as file:
            file.write(_RECORD.dump_json(record) + b"\n")

    def read(self) -> list[Record]:
        """Return the whole records that have come since the last call."""
        with self._path.open("rb") as file:
            file.seek(self._offset)
            text = file.read()
        whole = text[: text.rfind(b"\n") + 1]
        self._offset += len(whole)
        return [_RECORD.validate_json(line) for line in whole.splitlines()]
