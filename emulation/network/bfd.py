"""Open vSwitch's BFD on the substrate's links: its settings, and whether it is ready."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Set

from ...topologies.model.experiment import Bfd
from .substrate import EmulatedNetwork

_SLOW_MS = 1000
_ASK_SECONDS = 0.1
_SESSION = re.compile(
    r"---- (\S+) ----.*?TX Interval: Approx (\d+)ms.*?RX Interval: Approx (\d+)ms"
    r".*?Local Session State: (\w+).*?Remote Session State: (\w+)",
    re.S,
)


class Sessions:
    """A session on each link. Unless ``all`` are fast, only those are that :meth:`hasten` names."""

    def __init__(
        self,
        network: EmulatedNetwork,
        bfd: Bfd,
        all_fast: bool,
        wait: Callable[[Callable[[], bool], str], None],
    ) -> None:
        self._network, self._wait, self._all_fast = network, wait, all_fast
        self._substrate = network.port_map.substrate
        self._multiplier, self._fast_ms = bfd.multiplier, round(bfd.interval * 1e3)
        self._fast = set(self._substrate.link_index) if all_fast else set()
        self._flaps: dict[str, int] = {}

    def settings(self, node: str, links: Set[str] | None = None) -> Iterator[str]:
        """Yield the ``ovs-vsctl`` commands for a switch's sessions, or for those on ``links``."""
        for name in (link.name for link in self._substrate.links_at(node)):
            if links is None or name in links:
                yield (
                    f"set Interface {self._network.port(node, name)} bfd:enable=true "
                    f"bfd:mult={self._multiplier} bfd:min_tx={self._pace(name)} "
                    f"bfd:min_rx={self._pace(name)}"
                )

    def hasten(self, links: Set[str]) -> None:
        """Have the sessions on these working links at their full rate when this returns."""
        if not self._all_fast:
            self._fast, changed = set(links), self._fast ^ links
            switches = self._network.switches
            for writer in [
                switches[n].edit(self.settings(n, changed)) for n in self._ends(changed)
            ]:
                writer.finish()
        self.await_ready(links)

    def await_ready(self, links: Set[str]) -> None:
        """Return once both ends of each link are up and have agreed on the rate.

        A session that has been down takes seconds for that, and until then misses failures.
        """
        waiting, asked = self._ends(links), 0.0

        def ready() -> bool:
            nonlocal asked
            if time.monotonic() > asked + _ASK_SECONDS:
                while waiting and self._is_ready(waiting[-1], links):
                    waiting.pop()
                asked = time.monotonic()
            return not waiting

        self._wait(ready, "BFD to come up")

    def _is_ready(self, node: str, links: Set[str]) -> bool:
        shown = self._network.switches[node].ask("ovs-appctl", "bfd/show")
        states = {port: rest for port, *rest in _SESSION.findall(shown)}
        return all(
            states.get(self._network.port(node, link.name).name)
            == [str(self._pace(link.name)), str(self._pace(link.name)), "up", "up"]
            for link in self._substrate.links_at(node)
            if link.name in links
        )

    def arm(self, links: Iterable[str]) -> None:
        """Take these links for good ones from now on."""
        self._flaps.update(self._flap_counts(set(links)))

    def false_alarms(self, links: Iterable[str] | None = None) -> list[str]:
        """Return those of ``links``, or of all, that BFD has given up since they were armed."""
        armed = self._flaps.keys() & (self._flaps if links is None else links)
        counts = self._flap_counts(armed)
        return sorted(name for name in armed if counts[name] != self._flaps.pop(name))

    def _flap_counts(self, links: Set[str]) -> dict[str, int]:
        """Read each link's first end: the second end's alarm brings that down too."""
        counts = {}
        firsts = {name: self._substrate.link(name).ends[0] for name in links}
        for node in set(firsts.values()):
            own = [name for name in links if firsts[name] == node]
            ports = (self._network.port(node, name).name for name in own)
            words = (w for p in ports for w in ("--", "get", "Interface", p, "bfd_status"))
            lines = self._network.switches[node].ask("ovs-vsctl", *words).splitlines()
            for name, line in zip(own, lines, strict=True):
                # The count includes each coming up, which the database may not yet have heard of.
                found = re.search(r'flap_count="(\d+)"', line)
                counts[name] = int(found[1]) // 2 if found else 0
        return counts

    def _pace(self, link: str) -> int:
        return self._fast_ms if link in self._fast else max(self._fast_ms, _SLOW_MS)

    def _ends(self, links: Set[str]) -> list[str]:
        return sorted({end for name in links for end in self._substrate.link(name).ends})
