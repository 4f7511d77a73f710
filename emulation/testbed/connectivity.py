"""Which virtual links carry probes, and the noise in those probes between events."""

from collections.abc import Iterable, Mapping, Set

from ...algorithms.plans.model import LinkId
from ..errors import EmulationError
from ..measurement.noise import NoiseFloor
from ..measurement.probes import Mark, ProbeMonitor
from ..network.substrate import EmulatedNetwork
from ..timing import Waiter

_DISAGREEMENT_SECONDS = 5.0  # for which the probes must contradict a prediction to be believed


class Connectivity:
    """Waits for the probes to show which ``links`` are carried, and remembers the answer.

    The probes of the ``congested`` networks compete with loads at the meters of lightpaths, so
    their losses are not counted as noise.
    """

    def __init__(
        self,
        links: Iterable[LinkId],
        congested: Set[str],
        probes: ProbeMonitor,
        noise: NoiseFloor,
        network: EmulatedNetwork,
        waiter: Waiter,
    ) -> None:
        self.noise = noise
        self._congested, self._probes = congested, probes
        self._network, self._waiter = network, waiter
        self._carried = dict.fromkeys(links, True)

    @property
    def carried(self) -> Mapping[LinkId, bool]:
        """Whether each installed virtual link carried probes after the last event."""
        return self._carried

    def set_carried(self, carried: Mapping[LinkId, bool]) -> None:
        """Record what was measured in an event."""
        self._carried = dict(carried)

    def is_congested(self, link: LinkId) -> bool:
        """Return whether the link's probes compete with a load."""
        return link[0] in self._congested

    def is_lossy(self, link: LinkId) -> bool:
        """Return whether the link may lose probes while nothing fails."""
        return link in self.noise.lossy or self.is_congested(link)

    def wait_for(self, expected: Mapping[LinkId, bool], rerouted: Mark | None = None) -> bool:
        """Wait until just the ``expected`` links carry probes. Return False if they do not in 5 s.

        If traffic was ``rerouted`` at some mark, first wait for as many probes as it takes to call
        a link lost.
        """
        probes, mark, start = self._probes, self._probes.mark(), self._probes.ticks
        while rerouted is not None and not probes.has_sent_enough(expected, mark, rerouted):
            self._waiter.pause()
        while not probes.shows(expected, mark):
            if probes.ticks > start + (_DISAGREEMENT_SECONDS + probes.latency) / probes.interval:
                return False
            self._waiter.pause()
        return True

    def require_all(self, situation: str) -> None:
        """Wait until every link is carried, or raise an error that begins with ``situation``."""
        self._carried = dict.fromkeys(self._carried, True)
        if not self.wait_for(self._carried):
            raise EmulationError(f"{situation}, but some virtual links carry no probes")

    def discard_probes(self) -> None:
        """Leave the probes so far out of both the noise floor and the next event."""
        self._probes.take(self._carried)

    def record_noise(self) -> None:
        """Add the probes since the last event to the noise floor.

        Call it at least once a minute, since the prober overwrites its oldest time stamps.
        """
        self._network.check()
        windows = self._probes.take(self._carried).items()
        self.noise.add({k: w for k, w in windows if self._carried[k] and not self.is_congested(k)})
