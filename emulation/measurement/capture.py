"""Files that a run leaves beside its results: packet captures, and the switches' tables."""

import re
from collections.abc import Iterator
from pathlib import Path

from ...topologies.model.experiment import Capture
from ...topologies.parsing.text_files import write_text
from ..doctor import PRIVATE
from ..network.nodes import BRIDGE, Port
from ..network.substrate import EmulatedNetwork
from ..processes import Process
from ..timing import Waiter

CAPTURES, TABLES = "captures", "tables"


class Captures:
    """A tcpdump on each link and host that the experiment names."""

    def __init__(self) -> None:
        self._processes: list[Process] = []

    def start(
        self, network: EmulatedNetwork, wanted: Capture, folder: Path, waiter: Waiter
    ) -> None:
        """Start the ``wanted`` captures into ``folder``, and wait until they listen."""
        for number, (name, port) in enumerate(_ports(network, wanted), 1):
            file = folder / CAPTURES / f"{number}-{_file_name(name)}.pcap"
            file.parent.mkdir(parents=True, exist_ok=True)
            # The shell opens the file, as tcpdump may be confined and gives up its privileges.
            script = (
                'exec tcpdump -n -p -U --immediate-mode -Z root -B 8192 -s 1700 -i "$1" -w - >"$2"'
            )
            command = port.node.inside("bash", "-c", script, "-", port.name, str(file))
            self._processes.append(
                Process(f"the capture of {name}", command, PRIVATE / f"capture{number}.log")
            )
        waiter.until(self._listening, "the captures to begin")

    def _listening(self) -> bool:
        for process in self._processes:
            process.check()
        return all("listening on" in process.output() for process in self._processes)

    def close(self) -> Iterator[str]:
        """End the captures, and yield a warning for each that has missed packets."""
        for process in self._processes:
            process.terminate()
            dropped = re.search(r"(\d+) packets? dropped by kernel", process.output())
            if dropped is None or int(dropped[1]):
                yield f"{process.title} is not whole"


def _ports(network: EmulatedNetwork, wanted: Capture) -> Iterator[tuple[str, Port]]:
    for link in wanted.links:
        yield link, network.ports(link)[0]
    for own, host in network.hosts.items():
        if (own.network, own.node) in wanted.hosts:
            yield str(own), host.defaultIntf()


def dump_tables(network: EmulatedNetwork, folder: Path, number: int, title: str) -> None:
    """Write every live switch's flows, groups and meters, with their counters, into one file."""
    lines = [f"# {title}"]
    for name, switch in network.switches.items():
        lines.append(f"\n# switch {name}")
        if name in network.faults.failure.nodes:
            lines.append("down")
            continue
        for command in "dump-flows", "dump-groups", "dump-group-stats", "dump-meters":
            shown = switch.ask("ovs-ofctl", "-O", "OpenFlow13", "--names", command, BRIDGE)
            lines += (line.strip() for line in shown.splitlines() if not line.startswith("OFPST"))
    write_text(folder / TABLES / f"{number:03}.txt", "\n".join(lines) + "\n")


def remove_earlier_files(folder: Path) -> None:
    """Remove the captures and table dumps that an earlier run has left in ``folder``."""
    for pattern in f"{CAPTURES}/[0-9]*-*.pcap", f"{TABLES}/[0-9][0-9][0-9].txt":
        for file in folder.glob(pattern):
            file.unlink()


def _file_name(text: str) -> str:
    return re.sub(r"[^\w.-]", "_", text)[:50]
