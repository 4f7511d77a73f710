"""Measure the emulator's own overhead, in real time. Run it with nothing else running.

The baseline is the floor of this machine: one protected link over three switches, with the
controller dead, so that only Open vSwitch's own failover and the probes remain.
"""

import argparse
import contextlib
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from survnet.algorithms import Plan, embed
from survnet.emulation import Results, run
from survnet.topologies import (
    Experiment,
    Fail,
    Failure,
    HostOf,
    Repair,
    Request,
    Scenario,
    SetController,
    Substrate,
    SubstrateLink,
    SubstrateNode,
    VirtualLink,
    VirtualNode,
    load_scenario,
)


def triangle() -> Scenario:
    nodes = tuple(SubstrateNode(name) for name in "abc")
    links = tuple(SubstrateLink(a + b, (a, b)) for a, b in ("ab", "bc", "ca"))
    ends = VirtualNode("x", locations=("a",)), VirtualNode("y", locations=("b",))
    request = Request("pair", ends, (VirtualLink(("x", "y"), 10),), scheme="path")
    return Scenario(Substrate(nodes, links), (request,))


def cuts(plan: Plan, count: int) -> Iterator[Fail | Repair]:
    """Cut every link of every primary path in turn, and repair it."""
    primaries = (link.paths[0] for _, embedding in plan.embedded() for link in embedding.links)
    names = sorted({name for path in primaries for name in path.links})
    for name in islice(cycle(names), count):
        yield Fail(0, Failure(links=frozenset([name])))
        yield Repair(0)


def kills(network: str, node: str, count: int) -> Iterator[Fail | Repair]:
    """Kill whichever switch hosts a virtual node, and repair it."""
    for _ in range(count):
        yield Fail(0, HostOf(network, node))
        yield Repair(0)


def mebibytes(pid: int) -> float:
    """Return the proportional set size of a process and all below it."""
    total = 0.0
    with contextlib.suppress(OSError):
        lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
        total = sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1024
        for task in Path(f"/proc/{pid}/task").iterdir():
            total += sum(mebibytes(int(child)) for child in (task / "children").read_text().split())
    return total


def print_conditions(results: Results, remark: str) -> None:
    """Print the lines that end each measurement: how far its figures can be trusted."""
    print(
        f"  {results.mismatches} mismatches, {remark}, "
        f"noise floor {results.noise_floor_ms:.1f} ms, "
        f"processors {results.cpu_busy:.0%} busy and {results.cpu_stolen:.0%} stolen"
    )
    for text in (*results.warnings, *results.errors):
        print(f"  {text}")


def measure(
    title: str, scenario: Scenario, count: int, *, controller: bool = True, victim: str = ""
) -> None:
    began = time.monotonic()
    plan = embed(scenario)
    failures = kills(plan.networks[0].name, victim, count) if victim else cuts(plan, count)
    events = (*([] if controller else [SetController(0, "stop")]), *failures)
    ready: list[float] = []
    memory: list[float] = []

    def watch(results: Results) -> None:
        ready.append(time.monotonic() - began)
        if len(results.events) in (0, len(events)):
            memory.append(mebibytes(os.getpid()))

    results = run(replace(scenario, experiment=Experiment(events=events)), plan, progress=watch)
    print(f"\n{title}: {count} failures, a probe every {results.probe_interval_ms:g} ms")
    print(f"  ready in {ready[0]:.1f} s, {max(memory):.0f} MiB")
    hits = [link for e in results.events if e.action == "fail" for link in e.links]
    for name, outcome, field in (
        ("switchover", "protected", "outage_ms"),
        ("reprotection", "protected", "reprotection_ms"),
        ("restoration", "restored", "outage_ms"),
        ("  detection", "restored", "detection_ms"),
        ("  computing", "restored", "computing_ms"),
        ("  installing", "restored", "installing_ms"),
    ):
        # By prediction, so that a slow switchover which the controller overtook still counts.
        values = [getattr(link, field) for link in hits if link.predicted == outcome]
        if values := [value for value in values if value is not None]:
            median, high, worst = np.percentile(values, [50, 95, 100])
            figures = f"median {median:5.1f}  p95 {high:5.1f}  max {worst:5.1f} ms"
            print(f"  {name:13}{figures}  (n={len(values)})")
    repairs = [link for e in results.events if e.action == "repair" for link in e.links]
    print_conditions(results, f"{sum(k.lost_packets for k in repairs)} probes lost in repairs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cuts", type=int, default=40)
    count = parser.parse_args().cuts
    demo = load_scenario("example:germany50")
    bank = demo.network("bank")
    measure("baseline: triangle, no controller", triangle(), count, controller=False)
    measure("germany50, bank alone", replace(demo, networks=(bank,)), count)
    unprotected = replace(bank, scheme="unprotected")
    measure("germany50, bank alone, unprotected", replace(demo, networks=(unprotected,)), count)
    for scheme, options in ("path", {"shared": True}), ("detour", {}), ("hybrid", {}):
        alone = replace(demo, networks=(replace(bank, scheme=scheme, options=options),))
        measure(f"germany50, bank alone, {' '.join([*options, scheme])}", alone, count)
    measure("germany50, the demo's three networks", demo, count)
    nodes = load_scenario("example:nodes")
    for name, victim in ("twin", "north"), ("nomad", "app"):
        alone = Scenario(nodes.substrate, (nodes.network(name),))
        measure(f"polska, the host of {name}/{victim}", alone, count, victim=victim)


if __name__ == "__main__":
    main()
