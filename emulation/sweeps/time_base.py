"""Say whether the times of some runs are network time or the emulator's own."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

_MAX_NODES = 3


class TimeBase(NamedTuple):
    """How one run kept time. The ``dilation`` is None if the run had no ``timing``."""

    dilation: float | None
    resolution_ms: float | None = None
    controller_node: str | None = None


def describe_time_bases(runs: Sequence[TimeBase]) -> str:
    """Return one sentence about the times of these runs, of which there is at least one."""
    if not (timed := [run for run in runs if run.dilation is not None]):
        return "Times are the emulator's own, not the network's: experiment.timing was not set."
    details = [f"dilation {_range(run.dilation for run in timed)}"]
    if resolution := _range(run.resolution_ms for run in timed):
        details.append(f"resolution {resolution} ms")
    if nodes := sorted({run.controller_node for run in timed if run.controller_node is not None}):
        where = " or ".join(nodes) if len(nodes) <= _MAX_NODES else f"one of {len(nodes)} nodes"
        details.append(f"controller at {where}")
    network_time = f"network time ({', '.join(details)})"
    if len(timed) == len(runs):
        return f"Times are {network_time}."
    return (
        f"Times are {network_time} in {len(timed)} of {len(runs)} runs, and the emulator's own "
        "in the rest; the two are never pooled."
    )


def _range(values: Iterable[float | None]) -> str:
    """Return the least and the greatest value as text, or one of them if they read the same."""
    known = sorted(value for value in values if value is not None)
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in known[:1] + known[-1:]))
