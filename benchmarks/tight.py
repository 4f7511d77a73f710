"""Compare the heuristics with the proven optimum, on real graphs with scarce bandwidth.

The published figures are from the seeds that begin at a family's ``first_seed``. Develop a solver
on those that begin at 1 (``--first-seed 1``), so that the published ones stay a fair test of it.
"""

import argparse
import itertools
import statistics
import sys
import time
from collections import Counter
from importlib import import_module

from tight_cases.family import Family, solve_last
from tight_cases.proofs import Proof, proof_of

SCHEMES = ("path", "covine", "spare", "squeeze", "drone")
MEAN_GAP, WORST_GAP, MOST_SECONDS = 0.01, 0.05, 3.0  # the targets of `fast`


def families() -> list[Family]:
    return [each for name in SCHEMES for each in import_module(f"tight_cases.{name}").FAMILIES]


def cases_of(family: Family, arguments: argparse.Namespace) -> list[Proof]:
    """Return the first tight seeds, and say what became of the seeds between them."""
    cases, seen = [], Counter()
    for seed in itertools.count(arguments.first_seed or family.first_seed):
        if len(cases) == arguments.cases:
            break
        proof = proof_of(family, seed, arguments.limit)
        seen[proof.status] += 1
        cases += [proof] * (proof.status == "tight")
    counts = ", ".join(f"{count} {status}" for status, count in seen.most_common())
    seconds = statistics.median(proof.seconds for proof in cases)
    print(f"\n{family.title}: {counts}; the proofs took a median of {seconds:.1f} s", flush=True)
    return cases


def measure(family: Family, cases: list[Proof], solver: str, *, each: bool) -> bool:
    """Print a solver's gaps, rejections and times. Return whether they meet the targets."""
    gaps, seconds, processor = [], [], []
    solve_last(family.case(cases[0].seed), solver)  # loads the kernels
    for proof in cases:
        scenario, started = family.case(proof.seed), time.process_time()
        network = solve_last(scenario, solver)
        processor.append(time.process_time() - started)
        seconds.append(network.solve_seconds)
        if network.accepted:
            gaps.append(network.cost / proof.optimum - 1 if proof.optimum else 0.0)
            if gaps[-1] < -1e-6:
                sys.exit(f"{family.name} {proof.seed}: {solver} is below the proven optimum")
        if each:
            outcome = f"{gaps[-1]:.2%}" if network.accepted else "rejected"
            print(f"    seed {proof.seed}: {outcome}, {processor[-1]:.2f} s of processor time")
    mean, worst = (statistics.mean(gaps), max(gaps)) if gaps else (float("nan"),) * 2
    print(
        f"  {solver:12}above the optimum {mean:.2%} (worst {worst:.1%}), optimal in "
        f"{sum(gap < 1e-6 for gap in gaps)}, rejects {len(cases) - len(gaps)}, "
        f"median {statistics.median(seconds):.3f} s, longest {max(seconds):.2f} s",
        flush=True,
    )
    if sum(seconds) > 1.2 * sum(processor) + 0.1:
        print("    these times are unreliable, as the machine was busy with something else")
    in_time = max(seconds) <= MOST_SECONDS
    return len(gaps) == len(cases) and mean <= MEAN_GAP and worst <= WORST_GAP and in_time


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="a part of the families' names")
    parser.add_argument("--cases", type=int, default=30, help="tight cases of each family")
    parser.add_argument("--first-seed", type=int, help="by default that of the published figures")
    parser.add_argument("--limit", type=float, default=120, help="seconds for a missing proof")
    parser.add_argument("--solvers", nargs="*", help="these solvers only; none for just the proofs")
    parser.add_argument("--each", action="store_true", help="print a line for each case")
    arguments, missed = parser.parse_args(), []
    for family in (family for family in families() if arguments.only in family.name):
        cases = cases_of(family, arguments)
        for solver in ("fast", *family.others) if arguments.solvers is None else arguments.solvers:
            if not measure(family, cases, solver, each=arguments.each) and solver == "fast":
                missed.append(family.name)
    if missed:
        sys.exit(f"\nfast misses a target on {', '.join(missed)}")


if __name__ == "__main__":
    main()
