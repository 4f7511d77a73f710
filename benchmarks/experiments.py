"""Measure silent failures, a large substrate and a campaign. Run it with nothing else running.

The baselines are the floor of this machine: one protected link over three switches, with the
controller dead.
"""

import argparse
import os
import time
from dataclasses import replace

import networkx as nx
from failover import mebibytes, print_conditions, triangle

from survnet.algorithms import embed
from survnet.emulation import Results, run
from survnet.topologies import (
    Bfd,
    Campaign,
    Experiment,
    Request,
    Scenario,
    SetController,
    VirtualLink,
    VirtualNode,
    load_scenario,
    load_substrate,
)


def across(source: str) -> Scenario:
    """Return a protected link between the farthest nodes that two disjoint paths join."""
    substrate = load_substrate(source)
    graph = nx.Graph(link.ends for link in substrate.links)
    core = graph.subgraph(max(nx.biconnected_components(graph), key=len))
    _, *ends = max((n, a, b) for a, far in nx.shortest_path_length(core) for b, n in far.items())
    nodes = tuple(VirtualNode(name, locations=(end,)) for name, end in zip("xy", ends, strict=True))
    return Scenario(
        substrate, (Request("far", nodes, (VirtualLink(("x", "y"), 10),), scheme="path"),)
    )


def cutting(
    scenario: Scenario, count: int, bfd: Bfd | None = None, *, controller: bool = True
) -> Scenario:
    """Return ``scenario`` with at least ``count`` failures of the links that it uses."""
    ((_, embedding),) = embed(scenario).embedded()
    repeats = -(-count // len(embedding.links[0].paths[0].links))
    campaign = Campaign(in_use=True, repeats=repeats, manner="silent" if bfd else "carrier")
    events = () if controller else (SetController(0, "stop"),)
    return replace(scenario, experiment=Experiment(events=events, bfd=bfd, campaign=campaign))


def measure(title: str, scenario: Scenario) -> None:
    began, memory = time.monotonic(), []

    def watch(results: Results) -> None:
        if len(results.trials) in (0, results.planned_trials):
            memory.append(mebibytes(os.getpid()))

    results = run(scenario, progress=watch)
    campaign = results.campaign
    assert campaign is not None
    sessions = f", BFD fast on {results.bfd_sessions} links" if results.bfd_sessions else ""
    print(f"\n{title}: a probe every {results.probe_interval_ms:g} ms{sessions}")
    print(
        f"  {campaign.done} of {campaign.planned} trials in {time.monotonic() - began:.0f} s, "
        f"ready in {results.ready_seconds:.1f} s, {max(memory):.0f} MiB"
    )
    for each in (each for each in campaign.distributions if each.network is None):
        print(
            f"  {each.outcome:10}median {each.median_ms:.1f} {each.median_interval_ms or ''}  "
            f"p95 {each.p95_ms:.1f} {each.p95_interval_ms or ''}  "
            f"max {each.max_ms:.1f} ms  (n={each.samples})"
        )
    print_conditions(results, f"{campaign.unreliable} unreliable trials")


def main() -> None:
    parts = ["bfd", "large", "campaign"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--cuts", type=int, default=80)
    arguments = parser.parse_args()
    parts, count = [arguments.only] if arguments.only else parts, arguments.cuts
    if "bfd" in parts:
        measure(
            "baseline: triangle, silent", cutting(triangle(), count // 2, Bfd(), controller=False)
        )
        for source in "sndlib/polska", "sndlib/germany50":
            measure(f"{source}, silent", cutting(across(source), count, Bfd()))
    if "large" in parts:
        measure("baseline: triangle, link down", cutting(triangle(), count // 2, controller=False))
        measure("200 switches, link down", cutting(across("gabriel/200/0"), count))
    if "campaign" in parts:
        measure("example:campaign", load_scenario("example:campaign"))


if __name__ == "__main__":
    main()
