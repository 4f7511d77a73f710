"""How long a network takes to notice a failure and to react to it."""

from dataclasses import dataclass

from ..errors import InputError

MOST_DILATION = 500.0


@dataclass(frozen=True, kw_only=True)
class Timing:
    """The delays of the control plane, and the time dilation with which a run emulates them.

    The defaults are parameters of a model, and not facts about any device. Times are in seconds of
    *network time*, which is the time of the network that the scenario describes.

    Attributes
    ----------
    dilation
        How many times slower than the network the emulation runs. By default the run picks the
        least factor at which the machine meets the ``resolution``.
    resolution
        The error that the machine's own delays may typically add to an outage.
    detection
        The time from a cut until the switches at its ends see loss of carrier.
    controller
        The substrate node at which the controller sits. By default this is the node with the least
        delay to its farthest switch.
    computing
        The time that the controller takes to compute one update. By default it is measured, and
        counts at its real length.
    rule_update
        The time that a switch takes to add, change or delete one flow, group or meter.
    migration
        The time that a host takes to start a virtual node.

    Raises
    ------
    InputError
        If a time is negative, the resolution is zero, or the dilation is not from 1 to 500.
    """

    dilation: float | None = None
    resolution: float = 0.00025
    detection: float = 0.001
    controller: str | None = None
    computing: float | None = None
    rule_update: float = 0.0001
    migration: float = 0.05

    def __post_init__(self) -> None:
        if self.dilation is not None and not 1 <= self.dilation <= MOST_DILATION:
            raise InputError(f"the dilation is from 1 to {MOST_DILATION:g}, not {self.dilation:g}")
        if not self.resolution > 0:
            raise InputError("the resolution must be above zero")
        times = self.detection, self.computing or 0, self.rule_update, self.migration
        if not all(time >= 0 for time in times):
            raise InputError("detection, computing, rule_update and migration cannot be negative")
