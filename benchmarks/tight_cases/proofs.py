"""What ``exact`` proved of each seed of a family. Proofs take long, so they are kept in files."""

import csv
from pathlib import Path
from typing import NamedTuple

from .family import Family, digest, solve_last

FOLDER = Path(__file__).parent / "optima"


class Proof(NamedTuple):
    """``status`` is ``tight``, ``ample``, ``infeasible`` or ``open``. Only tight seeds are cases.

    An ample seed has an optimum that more bandwidth was not shown to lower. An open one was not
    settled within the time limit. ``seconds`` is the time that ``exact`` took.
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
    """Solve a seed with ``exact``, and see whether its bandwidth binds."""
    scenario = family.case(seed)
    best, optimum = solve_last(scenario, "exact", time_limit), None
    if best.rejection is not None:
        status = "infeasible" if best.rejection.proven else "open"
    elif not best.embedding.optimal:
        status = "open"
    else:
        status, optimum = "tight", best.cost
        if family.must_bind:
            relaxed = solve_last(scenario, "fast", ample=True)
            status = "tight" if relaxed.accepted and relaxed.cost < optimum - 1e-6 else "ample"
    return Proof(seed, digest(scenario), status, optimum, round(best.solve_seconds, 1))
