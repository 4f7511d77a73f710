"""Hold measured outages against predicted ones, in network time. Run it with nothing else running.

The baseline of each measurement is the timing model's prediction for the same failures.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import networkx as nx
from failover import mebibytes, print_conditions

from survnet.algorithms import embed
from survnet.emulation import Distribution, Results, run
from survnet.topologies import (
    Bfd,
    Campaign,
    Experiment,
    Request,
    Scenario,
    Timing,
    VirtualLink,
    VirtualNode,
    load_scenario,
    load_substrate,
)


def across(source: str, count: int, bfd: Bfd | None = None) -> Scenario:
    """Return ``count`` or more cuts of a `path` link between the farthest nodes that allow one."""
    substrate = load_substrate(source)
    graph = nx.Graph(link.ends for link in substrate.links)
    core = graph.subgraph(max(nx.biconnected_components(graph), key=len))
    _, *ends = max((n, a, b) for a, far in nx.shortest_path_length(core) for b, n in far.items())
    nodes = tuple(VirtualNode(name, locations=(end,)) for name, end in zip("xy", ends, strict=True))
    request = Request("far", nodes, (VirtualLink(("x", "y"), 10),), scheme="path")
    scenario = Scenario(substrate, (request,))
    ((_, embedding),) = embed(scenario).embedded()
    repeats = -(-count // len(embedding.links[0].paths[0].links))
    campaign = Campaign(in_use=True, repeats=repeats, manner="silent" if bfd else "carrier")
    return replace(scenario, experiment=Experiment(timing=Timing(), bfd=bfd, campaign=campaign))


def only_in_use(scenario: Scenario) -> Scenario:
    """Return ``scenario`` without the trials that hit nothing, which give no outage."""
    experiment = scenario.experiment
    assert experiment.campaign is not None
    campaign = replace(experiment.campaign, in_use=True)
    return replace(scenario, experiment=replace(experiment, campaign=campaign))


@contextmanager
def busy_processes(count: int) -> Iterator[None]:
    """Keep ``count`` processes spinning within the ``with`` block."""
    with ExitStack() as stack:
        for _ in range(count):
            process = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(process.kill)
        yield


def measure(name: str, scenario: Scenario, output: Path | None) -> dict[str, Distribution]:
    """Run a campaign and print its figures. Return its distribution of each kind of outage."""
    began, memory = time.monotonic(), []

    def watch(results: Results) -> None:
        if len(results.trials) in (0, results.planned_trials):
            memory.append(mebibytes(os.getpid()))

    results = run(scenario, progress=watch, folder=output and output / name, fresh=True)
    campaign = results.campaign
    assert campaign is not None
    sessions = f", BFD fast on {results.bfd_sessions} links" if results.bfd_sessions else ""
    print(
        f"\n{name}: dilation {results.time_dilation:g}, resolution {results.resolution_ms:g} ms, "
        f"a probe every {results.probe_interval_ms:g} ms{sessions}\n"
        f"  {campaign.done} of {campaign.planned} trials in {time.monotonic() - began:.0f} s, "
        f"ready in {results.ready_seconds:.1f} s, {max(memory):.0f} MiB"
    )
    overall = {str(each.outcome): each for each in campaign.distributions if each.network is None}
    for each in overall.values():
        print(f"  {each.outcome}, {each.samples} samples")
        for title, median, high in (
            ("measured", each.median_ms, each.p95_ms),
            ("predicted", each.predicted_median_ms, each.predicted_p95_ms),
            ("error", each.error_median_ms, each.error_p95_ms),
        ):
            print(f"    {title:10}median {median:6.2f}  p95 {high:6.2f} ms")
    print_conditions(results, f"{campaign.unreliable} unreliable trials")
    return overall


def compare(idle: dict[str, Distribution], busy: dict[str, Distribution]) -> None:
    """Print how far the busy processes moved each median outage and each median error."""
    for outcome, before in idle.items():
        after = busy[outcome]
        assert after.error_median_ms is not None
        assert before.error_median_ms is not None
        print(
            f"  {outcome}: the median moved by {after.median_ms - before.median_ms:+.2f} ms, "
            f"and its error by {after.error_median_ms - before.error_median_ms:+.2f} ms"
        )


def main() -> None:
    parts = ["germany50", "europe", "bfd", "large"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument("--cuts", type=int, default=30, help="for bfd and large")
    parser.add_argument("--output", type=Path, help="a folder in which to keep the results")
    arguments = parser.parse_args()
    parts, count, output = arguments.only, arguments.cuts, arguments.output
    if "germany50" in parts:
        germany = load_scenario("example:campaign")
        idle = measure("germany50", germany, output)
        with busy_processes(2):
            compare(idle, measure("germany50-busy", only_in_use(germany), output))
    if "europe" in parts:
        measure("europe", load_scenario("example:europe"), output)
    if "bfd" in parts:
        measure("bfd", across("sndlib/germany50", count, Bfd(sessions="all")), output)
    if "large" in parts:
        measure("large", across("gabriel/200/0", count), output)


if __name__ == "__main__":
    main()
