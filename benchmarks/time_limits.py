"""Give every solver of every scheme too little time for large requests, and see when it returns."""

import argparse
import random
import sys
from collections.abc import Iterator
from dataclasses import replace

from generators import connected_pairs, near, random_substrate

from survnet.algorithms import embed, registry, scheme_names
from survnet.topologies import Request, Scenario, Substrate, VirtualLink, VirtualNode

MOST_OVERRUN = 1.0  # seconds
# The substrate's nodes and links, the request's nodes and links, and whether it has locations.
SIZES = (
    ((60, 150), (12, 20), True),
    ((200, 600), (20, 40), False),
    ((1000, 4000), (100, 285), True),
)
OPTIONS = {
    "path": [{}, {"shared": True}, {"shared": True, "best_effort": True}],
    "covine": [{"k": 1}, {"k": 2}],
    "spare": [{"k": 1}, {"k": 2, "augment": True}],
}


def requests(scheme: str, seed: int) -> Iterator[tuple[Substrate, Request]]:
    for substrate_size, size, located in SIZES:
        rng = random.Random(seed)
        plain = random_substrate(*substrate_size, rng, bandwidth=1000)
        links = tuple(replace(k, spectrum=2000, length=rng.randint(20, 200)) for k in plain.links)
        substrate = replace(plain, links=links)
        homes = [name for name in substrate.node_index if len(substrate.links_at(name)) > 2]
        nodes = tuple(
            VirtualNode(f"v{i}", locations=near(substrate, home) if located else ())
            for i, home in enumerate(rng.sample(homes, size[0]))
        )
        unit = 5000 if scheme == "squeeze" else 1
        wanted = tuple(
            VirtualLink((f"v{u}", f"v{v}"), unit * rng.randrange(20, 101, 5))
            for u, v in connected_pairs(*size, 2, rng)
        )
        for options in OPTIONS.get(scheme, [{}]):
            yield substrate, Request("net", nodes, wanted, scheme=scheme, options=options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", help="by default all")
    parser.add_argument("--limit", type=float, default=2.0, help="the time_limit in seconds")
    parser.add_argument("--seed", type=int, default=1)
    arguments, overruns = parser.parse_args(), []
    for scheme in arguments.schemes or scheme_names():
        for solver in registry.find_scheme(scheme).solvers:
            runs = []
            for substrate, request in requests(scheme, arguments.seed):
                limited = replace(
                    request, options={**request.options, "time_limit": arguments.limit}
                )
                (network,) = embed(Scenario(substrate, (limited,)), solver=solver).networks
                seconds = network.solve_seconds
                runs.append(f"{seconds:.1f}{'' if network.accepted else '*'}")
                overruns.append(seconds - arguments.limit)
            print(f"{scheme:12}{solver:12}{' '.join(runs)}", flush=True)
    print(
        f"Seconds for each request, with * for a rejection. Worst overrun: {max(overruns):.2f} s."
    )
    sys.exit(max(overruns) > MOST_OVERRUN)


if __name__ == "__main__":
    main()
