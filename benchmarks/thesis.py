"""Compare the solvers of covine, spare and squeeze with `exact`, and time `fast` at scale."""

import argparse
import random
import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace

from generators import connected_pairs, near, random_pairs

from survnet.algorithms import NetworkPlan, embed
from survnet.topologies import (
    Request,
    Scenario,
    Substrate,
    SubstrateLink,
    SubstrateNode,
    VirtualLink,
    VirtualNode,
    load_substrate,
)

Case = Callable[[random.Random], Scenario]


def packet_case(
    scheme: str, k: int, substrate_size: tuple[int, int], size: tuple[int, int]
) -> Case:
    """Unit costs, demands of a tenth of a link, and a random node's neighbours as locations."""

    def case(rng: random.Random) -> Scenario:
        pairs = connected_pairs(*substrate_size, k + 1 if substrate_size[0] < 100 else 2, rng)
        substrate = Substrate(
            tuple(SubstrateNode(f"n{node}") for node in range(substrate_size[0])),
            tuple(SubstrateLink(f"l{i}", (f"n{u}", f"n{v}")) for i, (u, v) in enumerate(pairs)),
        )
        homes = rng.sample(list(substrate.node_index), size[0])
        nodes = tuple(
            VirtualNode(f"v{i}", locations=near(substrate, at)) for i, at in enumerate(homes)
        )
        pairs = connected_pairs(*size, k + 1 if scheme == "spare" else 1, rng)
        links = tuple(VirtualLink((f"v{u}", f"v{v}"), 100) for u, v in pairs)
        return Scenario(substrate, (Request("net", nodes, links, scheme=scheme, options={"k": k}),))

    return case


def optical_case(source: str, ghz: int, size: tuple[int, int], **options: object) -> Case:
    """Random hosts, demands of 100 Gbit/s to 1 Tbit/s, and a bsr from 0 to 100 in steps of 20."""
    plain = load_substrate(source)
    substrate = replace(plain, links=tuple(replace(link, spectrum=ghz) for link in plain.links))

    def case(rng: random.Random) -> Scenario:
        homes = rng.sample(list(substrate.node_index), size[0])
        nodes = tuple(VirtualNode(f"v{i}", locations=(at,)) for i, at in enumerate(homes))
        pairs = random_pairs(*size, rng)
        links = tuple(VirtualLink((f"v{u}", f"v{v}"), 1e5 * rng.randint(1, 10)) for u, v in pairs)
        keys = {"bsr": 20 * rng.randint(0, 5)} | options
        return Scenario(substrate, (Request("net", nodes, links, scheme="squeeze", options=keys),))

    return case


def solve(scenario: Scenario, solver: str, limit: float) -> NetworkPlan:
    (request,) = scenario.networks
    limited = replace(request, options={**request.options, "time_limit": limit})
    return embed(replace(scenario, networks=(limited,)), solver=solver).networks[0]


def compare(title: str, case: Case, solvers: list[str], arguments: argparse.Namespace) -> None:
    count = arguments.cases or CASES.get(title, 50)
    cases = [case(random.Random(arguments.seed + number)) for number in range(count)]
    exact = [solve(each, "exact", arguments.limit) for each in cases]
    found = [i for i, network in enumerate(exact) if network.embedding]
    proven = [i for i in found if exact[i].embedding.optimal]
    undecided = sum(not n.rejection.proven for n in exact if n.rejection)
    print(
        f"\n{title}, {count} cases: exact embeds {len(found)}, "
        f"proves {len(proven)}, leaves {undecided} undecided"
    )
    for solver in ("exact", *solvers):
        ours = exact if solver == "exact" else [solve(c, solver, arguments.limit) for c in cases]
        gaps = [ours[i].cost / exact[i].cost - 1 for i in proven if ours[i].accepted] or [0]
        seconds = statistics.median(network.solve_seconds for network in ours)
        print(
            f"  {solver:12}embeds {sum(ours[i].accepted for i in found)}, above the optimum "
            f"{statistics.mean(gaps):.2%} (worst {max(gaps):.1%}), median {seconds:.2f} s",
            flush=True,
        )


def at_scale(title: str, case: Case, arguments: argparse.Namespace) -> None:
    cases = [case(random.Random(arguments.seed + number)) for number in range(3)]
    for solver in ("fast", "paper"):
        ours = [solve(each, solver, arguments.limit) for each in cases]
        costs = ", ".join(f"{n.cost:,.0f}" if n.accepted else "rejected" for n in ours)
        longest = max(network.solve_seconds for network in ours)
        print(f"{title}, {solver}: cost {costs}; at most {longest:.1f} s", flush=True)


def small() -> Iterator[tuple[str, Case, list[str]]]:
    for k in (1, 2):
        yield (
            f"covine, k = {k}",
            packet_case("covine", k, (25, 46), (5, 7)),
            ["fast", "ilp", "paper"],
        )
    others = ["fast", "max-sharing", "min-sharing", "paper"]
    yield "spare, k = 1", packet_case("spare", 1, (20, 36), (5, 7)), others
    yield "spare, k = 2", packet_case("spare", 2, (25, 45), (4, 6)), others
    for name, grid, kind in VARIANTS:
        case = optical_case("sndlib/nobel-germany", 600, (4, 5), grid=grid, transponders=kind)
        yield f"squeeze, {name}", case, ["fast", "paper"]


def large() -> Iterator[tuple[str, Case]]:
    for scheme in ("covine", "spare"):
        for k in (1, 2):
            yield f"{scheme}, k = {k}", packet_case(scheme, k, (1000, 4000), (100, 285))
    yield "squeeze", optical_case("sndlib/germany50", 4000, (20, 30))


# Fewer than 50 where the integer programs are slow.
CASES = {"covine, k = 2": 10, "spare, k = 1": 20, "spare, k = 2": 8}
VARIANTS = (
    ("Fix-RT", "fixed", "fixed"),
    ("Fix-AT", "fixed", "adaptive"),
    ("Flex-AT", "flexible", "adaptive"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="a word of the titles to run")
    parser.add_argument("--cases", type=int, help="small cases a row")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--limit", type=float, default=30, help="seconds for an integer program")
    parser.add_argument("--no-large", action="store_true")
    arguments = parser.parse_args()
    for title, case, solvers in small():
        if arguments.only in title:
            compare(title, case, solvers, arguments)
    for title, case in large():
        if arguments.only in title and not arguments.no_large:
            at_scale(title, case, arguments)


if __name__ == "__main__":
    main()
