"""``fast`` where bandwidth is scarce: on our own proven cases, and on those that others proved."""

import csv
from pathlib import Path

import pytest
from tight import WORST_GAP, families
from tight_cases.family import digest, solve_last
from tight_cases.proofs import stored

from survnet.algorithms import embed
from survnet.topologies import load_scenario

OUTSIDE = Path(__file__).resolve().parents[5] / "shared" / "cases" / "tight"


@pytest.mark.parametrize("family", families(), ids=lambda family: family.name)
def test_the_stored_optima_belong_to_the_cases_and_fast_comes_near_them(family):
    published = (proof for seed, proof in stored(family).items() if seed >= family.first_seed)
    tight = [proof for proof in published if proof.status == "tight"]
    assert len(tight) >= 30
    for proof in sorted(tight, key=lambda proof: proof.seconds)[:2]:
        scenario = family.case(proof.seed)
        assert digest(scenario) == proof.digest
        cost = solve_last(scenario, "fast").cost
        assert proof.optimum - 1e-6 <= cost <= proof.optimum * (1 + WORST_GAP)


@pytest.mark.parametrize("scheme", ["path", "covine", "spare", "squeeze"])
def test_fast_comes_near_optima_that_were_proven_without_survnet(scheme):
    if not OUTSIDE.is_dir():
        pytest.skip("the cases in ../shared/cases/tight are absent")
    rows = csv.DictReader((OUTSIDE / "optima.csv").read_text().splitlines())
    optima = {row["file"]: float(row["optimum"]) for row in rows if row["scheme"] == scheme}
    assert optima
    for file, optimum in optima.items():
        network = embed(load_scenario(OUTSIDE / file)).networks[-1]
        assert optimum <= network.cost <= optimum * (1 + WORST_GAP)
