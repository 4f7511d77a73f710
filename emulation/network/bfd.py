"""Open vSwitch's BFD on the substrate's links: its settings, and whether it is ready."""

import re
from collections.abc import Iterable, Iterator, Set

from ...topologies.model.experiment import Bfd
from ..results.messages import Send, WarningMessage
from ..timing import Waiter
from .substrate import EmulatedNetwork

_SLOW_MS = 1000
_QUERY_SECONDS = 0.1
_SESSION = re.compile(
    r"---- (\S+) ----.*?TX Interval: Approx (\d+)ms.*?RX Interval: Approx (\d+)ms"
    r".*?Local Session State: (\w+).*?Remote Session State: (\w+)",
    re.S,
)


class BfdSessions:
    """One BFD session on each substrate link.

    With ``all_fast``, every session runs at the configured rate. Otherwise only those last passed
    to :meth:`speed_up` do, and the rest send one packet a second. A *false alarm* is a session that
    goes down while its link works. The interval is stretched by the ``dilation``.
    """

    def __init__(
        self,
        network: EmulatedNetwork,
        bfd: Bfd,
        all_fast: bool,
        waiter: Waiter,
        send: Send,
        dilation: float = 1.0,
    ) -> None:
        self._network, self._all_fast = network, all_fast
        self._waiter, self._send = waiter, send
        self.false_alarms = 0
        """How many false alarms have been reported."""
        self._substrate = network.port_map.substrate
        self._multiplier, self._fast_ms = bfd.multiplier, round(bfd.interval * 1e3 * dilation)
        self._fast = set(self._substrate.link_index) if all_fast else set()
        self._flaps: dict[str, int] = {}

    def settings(self, node: str, links: Set[str] | None = None) -> Iterator[str]:
        """Yield the ``ovs-vsctl`` commands for a switch's sessions, or for those on ``links``."""
        for name in (link.name for link in self._substrate.links_at(node)):
            if links is None or name in links:
                yield (
                    f"set Interface {self._network.port(node, name)} bfd:enable=true "
                    f"bfd:mult={self._multiplier} bfd:min_tx={self._interval_ms(name)} "
                    f"bfd:min_rx={self._interval_ms(name)}"
                )

    def speed_up(self, links: Set[str]) -> None:
        """Bring the sessions on these working links to the full rate, and wait for that."""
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
        waiting = self._ends(links)

        def ready() -> bool:
            while waiting and self._is_ready(waiting[-1], links):
                waiting.pop()
            return not waiting

        self._waiter.until(ready, "BFD to come up", every=_QUERY_SECONDS)

    def _is_ready(self, node: str, links: Set[str]) -> bool:
        shown = self._network.switches[node].ask("ovs-appctl", "bfd/show")
        states = {port: rest for port, *rest in _SESSION.findall(shown)}
        return all(
            states.get(self._network.port(node, link.name).name)
            == [str(self._interval_ms(link.name)), str(self._interval_ms(link.name)), "up", "up"]
            for link in self._substrate.links_at(node)
            if link.name in links
        )

    def watch_for_false_alarms(self, links: Iterable[str]) -> None:
        """Note that these links work, so that a session going down is a false alarm."""
        self._flaps.update(self._flap_counts(set(links)))

    def report_false_alarms(self, links: Iterable[str] | None = None) -> None:
        """Warn of each watched link that BFD has declared down, and stop watching.

        With ``links``, do so only for those.
        """
        watched = self._flaps.keys() & (self._flaps if links is None else links)
        counts = self._flap_counts(watched)
        for link in sorted(name for name in watched if counts[name] != self._flaps.pop(name)):
            self.false_alarms += 1
            text = f"BFD gave up link {link} while it worked: raise its interval or multiplier"
            self._send(WarningMessage(text, unreliable=True))

    def _flap_counts(self, links: Set[str]) -> dict[str, int]:
        """Return how often each session has gone down.

        Only a link's first end is read, since an alarm at the other end brings it down too.
        """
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

    def _interval_ms(self, link: str) -> int:
        return self._fast_ms if link in self._fast else max(self._fast_ms, _SLOW_MS)

    def _ends(self, links: Set[str]) -> list[str]:
        return sorted({end for name in links for end in self._substrate.link(name).ends})
