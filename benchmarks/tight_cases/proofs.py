"""What is proven of each seed of a family. Proofs take long, so they are kept in files."""

import csv
import math
import time
from pathlib import Path
from typing import NamedTuple

from survnet.topologies import Scenario

from .family import Family, digest, earlier_networks, solve_last

FOLDER = Path(__file__).parent / "optima"


class Proof(NamedTuple):
    """``status`` is ``tight``, ``ample``, ``infeasible`` or ``open``. Only tight seeds are cases.

    An ample seed was not shown to become cheaper with more bandwidth. An open one was not
    settled within the time limit. ``seconds`` is the time that the proof took.
    """

    seed: int
    digest: str
    status: str
    optimum: float | None
    seconds: float


def stored(family: Family) -> dict[int, Proof]:
    """Return the stored proofs by seed."""
    if not (file := FOLDER / f"{family.name}.csv").exists():
        return {}
    _, *rows = csv.reader(file.read_text().splitlines())
    return {
        int(seed): Proof(int(seed), key, status, float(cost) if cost else None, float(seconds))
        for seed, key, status, cost, seconds in rows
    }


def proof_of(family: Family, seed: int, time_limit: float) -> Proof:
    """Return the stored proof of a seed. If there is none for this very case, make and store it."""
    known = stored(family).get(seed)
    if known is not None and known.digest == digest(family.case(seed)):
        return known
    proof = prove(family, seed, time_limit)
    rows = [Proof._fields, *sorted((stored(family) | {seed: proof}).values())]
    with (FOLDER / f"{family.name}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    return proof


def prove(family: Family, seed: int, time_limit: float) -> Proof:
    """Find the optimum of a seed, and see whether its bandwidth binds."""
    scenario, relaxed = family.case(seed), -math.inf
    known = solve_last(scenario, "fast").cost
    known = math.inf if known is None else known
    if family.must_bind and (ample := solve_last(scenario, "fast", ample=True)).accepted:
        relaxed = ample.cost + 1e-6
    if known <= relaxed:  # Then the optimum need not be proven.
        return Proof(seed, digest(scenario), "ample", None, 0.0)
    started = time.process_time()
    optimum = _optimum(family, scenario, known, time_limit)
    if optimum is None or optimum == math.inf:
        status, optimum = "open" if optimum is None else "infeasible", None
    else:
        status = "tight" if relaxed < optimum else "ample"
    return Proof(seed, digest(scenario), status, optimum, round(time.process_time() - started, 1))


def _optimum(family: Family, scenario: Scenario, known: float, time_limit: float) -> float | None:
    """Return the least cost, infinity if nothing fits, or None if time runs out."""
    if family.search is None or known == math.inf:  # A search needs a cost to cut it short.
        best = solve_last(scenario, "exact", time_limit)
        if best.rejection is not None:
            return math.inf if best.rejection.proven else None
        if best.embedding.optimal or family.search is None:
            return best.cost if best.embedding.optimal else None
        known = best.cost
    earlier, last = earlier_networks(scenario), scenario.networks[-1]
    return family.search(scenario.substrate, earlier, last, known)
