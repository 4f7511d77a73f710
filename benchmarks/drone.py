"""Compare the `drone` solvers with the proven optimum.

Without arguments it generates cases. A folder gives its scenario files instead; an `optima.csv`
there (case, optimum, published_heuristic) is compared with as well.
"""

import argparse
import csv
import random
import statistics
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

from generators import near, random_pairs, random_substrate

from survnet.algorithms import NetworkPlan, embed
from survnet.topologies import Request, Scenario, Substrate, VirtualLink, VirtualNode, load_scenario

SHAPES = "ring", "star", "mesh"


def request_near_hosts(
    substrate: Substrate, shape: str, size: int, rng: random.Random, most: int = 500
) -> Request:
    """Return a request whose nodes may each sit on a random substrate node or its neighbours.

    Its links take 50 to ``most`` Mbit/s.
    """
    pairs = {
        "ring": list(pairwise([*range(size), 0])),
        "star": [(0, leaf) for leaf in range(1, size)],
        "mesh": random_pairs(size, size * 3 // 2, rng),
    }[shape]
    places = rng.sample(list(substrate.node_index), size)
    return Request(
        shape,
        tuple(VirtualNode(f"v{i}", locations=near(substrate, p)) for i, p in enumerate(places)),
        tuple(VirtualLink((f"v{u}", f"v{v}"), 50 * rng.randint(1, most // 50)) for u, v in pairs),
        scheme="drone",
        options={"time_limit": 30},
    )


def generate(sizes: tuple[int, ...], tight: bool, seed: int) -> Iterator[Scenario]:
    """Yield two requests of each size and shape, each on a substrate of its own."""
    rng = random.Random(seed)
    for size, shape, _ in product(sizes, SHAPES, range(2)):
        nodes = rng.choice([n for n in (50, 75, 100, 150, 200) if n >= 9 * size])
        substrate = random_substrate(nodes, round(nodes * rng.uniform(1.5, 2.2)), rng, 10_000)
        if tight:
            links = (replace(k, bandwidth=rng.randint(400, 1000)) for k in substrate.links)
            substrate = replace(substrate, links=tuple(links))
        # The centre of a large star could not get its links out of one host.
        most = 100 if tight and shape == "star" and size > 8 else 500
        yield Scenario(substrate, (request_near_hosts(substrate, shape, size, rng, most),))


def compare(title: str, cases: list[Scenario], solvers: list[str]) -> dict[str, list[NetworkPlan]]:
    answers = {name: [embed(case, solver=name).networks[0] for case in cases] for name in solvers}
    exact = answers["exact"]
    proven = [bool(a.embedding and a.embedding.optimal) for a in exact]
    infeasible = sum(bool(a.rejection and a.rejection.proven) for a in exact)
    print(f"\n{title}: {len(cases)} cases, {sum(proven)} optima and {infeasible} infeasible proven")
    for name, found in answers.items():
        gaps = [
            ours.cost / best.cost - 1
            for ours, best, sure in zip(found, exact, proven, strict=True)
            if sure and ours.cost and best.cost
        ] or [float("nan")]
        seconds = [answer.solve_seconds or 0 for answer in found]
        print(
            f"  {name:6}{sum(a.accepted for a in found):3} found; above the optimum by "
            f"{statistics.mean(gaps):.2%}, at worst {max(gaps):.1%}; "
            f"median {statistics.median(seconds):.3f} s, longest {max(seconds):.1f} s",
            flush=True,
        )
    return answers


def check_table(table: Path, names: list[str], answers: dict[str, list[NetworkPlan]]) -> None:
    with table.open(newline="") as file:
        rows = {row["case"]: row for row in csv.DictReader(file)}
    agree = dearer = 0
    for name, exact, fast in zip(names, answers["exact"], answers["fast"], strict=True):
        optimum, published = rows[name]["optimum"], rows[name]["published_heuristic"]
        agree += exact.cost == (None if optimum == "infeasible" else float(optimum))
        dearer += published != "none" and (fast.cost or float("inf")) > float(published)
    print(f"  exact agrees with the table in {agree}; fast is above its heuristic in {dearer}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only-fast", action="store_true", help="leave out paper and par")
    asked = parser.parse_args()
    solvers = ["exact", "fast"] + ([] if asked.only_fast else ["paper", "par"])
    if asked.folder:
        files = sorted(asked.folder.glob("*.yaml"))
        answers = compare(asked.folder.name, [load_scenario(file) for file in files], solvers)
        if (table := asked.folder / "optima.csv").exists():
            check_table(table, [file.stem for file in files], answers)
        return
    for title, sizes, tight in (
        ("4 to 8 nodes", (4, 6, 8), False),
        ("4 to 8 nodes, tight bandwidth", (4, 6, 8), True),
        ("12 and 16 nodes", (12, 16), False),
        ("12 and 16 nodes, tight bandwidth", (12, 16), True),
    ):
        compare(title, list(generate(sizes, tight, asked.seed)), solvers)


if __name__ == "__main__":
    main()
