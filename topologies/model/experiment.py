"""The script of a run: its events or its campaign, how it is emulated, and what is expected."""

from dataclasses import dataclass
from typing import Literal

from ..errors import InputError
from .events import Event, Load, Manner

Element = Literal["links", "nodes", "risk_groups"]
OutcomeName = Literal["unaffected", "protected", "degraded", "restored", "lost"]


@dataclass(frozen=True, kw_only=True)
class Bfd:
    """A link is dead after ``multiplier`` packets, one each ``interval`` seconds, have not come.

    With ``sessions="failing"`` only the links that are about to fail run at that rate, and the
    others at one packet a second. By default ``all`` do, if the machine can sustain that.
    """

    interval: float = 0.01
    multiplier: int = 3
    sessions: Literal["all", "failing"] | None = None


@dataclass(frozen=True, kw_only=True)
class Campaign:
    """Fail each element of the kinds in ``fail`` in turn, ``repeats`` times over.

    With ``in_use``, only elements that a primary path or a virtual node is on. With ``pairs``,
    every two at once. A ``sample`` is so many of those failures, drawn by the scenario's seed.
    """

    fail: tuple[Element, ...] = ("links",)
    in_use: bool = False
    pairs: bool = False
    sample: int | None = None
    repeats: int = 1
    manner: Manner = "carrier"

    def __post_init__(self) -> None:
        if not self.fail or self.repeats < 1 or (self.sample is not None and self.sample < 1):
            raise InputError("a campaign needs something to fail, at least once")
        if self.manner == "one_way" and "nodes" in self.fail:
            raise InputError("only links can fail one way")


@dataclass(frozen=True, kw_only=True)
class Expectation:
    """Bounds on what is measured, which a run must keep to be ``ok``.

    The first four narrow it to a ``network``, its ``link``, the events ``at`` one time, or a
    ``load`` by its title. Every link that is hit must have one of ``outcomes``. ``max_outage`` is
    in seconds, ``max_loss`` in probes of one link in one event, and ``min_throughput`` in Mbit/s.
    """

    network: str | None = None
    link: tuple[str, str] | None = None
    at: float | None = None
    load: str | None = None
    outcomes: tuple[OutcomeName, ...] = ()
    max_outage: float | None = None
    max_loss: int | None = None
    min_throughput: float | None = None

    def __post_init__(self) -> None:
        of_links = self.outcomes or self.max_outage is not None or self.max_loss is not None
        if not of_links and self.min_throughput is None:
            raise InputError("expect at least one of outcome, max_outage, max_loss, min_throughput")
        if self.link is not None and self.network is None:
            raise InputError("name the link's network too")
        if self.load is not None and of_links:
            raise InputError("of a load, expect only min_throughput")

    def covers(self, load: Load) -> bool:
        """Return whether ``min_throughput`` holds for this load."""
        return (
            self.network in (None, load.network)
            and self.load in (None, load.title)
            and self.at in (None, load.at)
            and (self.link is None or {*self.link} == {load.source, load.destination})
        )


@dataclass(frozen=True, kw_only=True)
class Capture:
    """Where to capture packets: on substrate ``links``, and at (network, node) ``hosts``."""

    links: tuple[str, ...] = ()
    hosts: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """The script of a run: the ``events``, and then the ``campaign``.

    Without a ``probe_interval`` or a ``rate_scale``, the run picks one that it can sustain. Without
    ``bfd``, switches see only loss of carrier. By default there is ``shaping`` wherever anything
    but probes can be sent. Links have their ``delay`` where the kernel has netem. With ``dump``,
    the switches' tables are saved after each event.
    """

    events: tuple[Event, ...] = ()
    probe_interval: float | None = None
    bfd: Bfd | None = None
    campaign: Campaign | None = None
    expect: tuple[Expectation, ...] = ()
    shaping: bool | None = None
    rate_scale: float | None = None
    delay: bool = True
    capture: Capture = Capture()
    dump: bool = False

    def timeline(self) -> list[Event]:
        """Return the events in the order in which they are played."""
        return sorted(self.events, key=lambda event: event.at)
