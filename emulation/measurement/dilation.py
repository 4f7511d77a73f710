"""Choose the time dilation at which this machine's own delays stay within the resolution.

The machine distorts an outage in two ways. Probes sample it only once an interval, and arrive
unevenly, so that three errors in four are within half the noise floor. A switch also takes some
real milliseconds to act on a change of carrier. The larger of the two, divided by the dilation, is
the resolution.
"""

import math

from ...topologies.model.timing import MOST_DILATION, Timing

REACTION_SECONDS = 0.007  # covers the emulator's overhead on a switchover: see docs/benchmarks.md
_JITTER_SECONDS = 0.002  # by which the noise floor is expected to exceed the probe interval
_MARGIN = 1.2  # on a dilation that was measured, so that the next start meets the resolution


def least_dilation(timing: Timing, sustainable: float, probe_interval: float | None) -> float:
    """Return the dilation to start with, if probes can go every ``sustainable`` real seconds.

    ``probe_interval`` is the one that the scenario asks for, if any, in network time.
    """
    for_probes = sustainable / probe_interval if probe_interval else 1
    return _whole(max(distortion(sustainable + _JITTER_SECONDS) / timing.resolution, for_probes))


def distortion(noise_floor: float) -> float:
    """Return the real seconds by which this noise floor typically distorts an outage."""
    return max(noise_floor / 2, REACTION_SECONDS)


def higher_dilation(timing: Timing, dilation: float, noise_floor: float) -> float | None:
    """Return the dilation that a real ``noise_floor`` calls for, or None if this one will do."""
    needed = distortion(noise_floor) / timing.resolution
    return _whole(needed * _MARGIN) if _whole(needed) > dilation else None


def _whole(factor: float) -> float:
    return float(min(max(math.ceil(round(factor, 6)), 1), MOST_DILATION))
