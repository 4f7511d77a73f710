"""Time `fast` and `paper` of covine, spare and squeeze in the large settings of the thesis."""

import argparse
import random
import sys
from collections.abc import Iterator

from generators import Case, optical_case, packet_case

from survnet.algorithms import embed

MOST_SECONDS = 10.0  # the target of `fast`


def settings() -> Iterator[tuple[str, Case]]:
    for scheme in ("covine", "spare"):
        for k in (1, 2):
            yield f"{scheme}, k = {k}", packet_case(scheme, k, (1000, 4000), (100, 285))
    yield "squeeze", optical_case("sndlib/germany50", 4000, (20, 30))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="a word of the titles to run")
    parser.add_argument("--seed", type=int, default=1)
    arguments, in_time = parser.parse_args(), True
    for title, case in (each for each in settings() if arguments.only in each[0]):
        cases = [case(random.Random(arguments.seed + number)) for number in range(3)]
        for solver in ("fast", "paper"):
            ours = [embed(each, solver=solver).networks[0] for each in cases]
            costs = ", ".join(f"{n.cost:,.0f}" if n.accepted else "rejected" for n in ours)
            longest = max(network.solve_seconds for network in ours)
            print(f"{title}, {solver}: cost {costs}; at most {longest:.1f} s", flush=True)
            in_time &= solver != "fast" or longest <= MOST_SECONDS
    if not in_time:
        sys.exit(f"fast takes more than {MOST_SECONDS:g} s")


if __name__ == "__main__":
    main()
