"""What every solver of every scheme must do."""

import pytest
from support.builders import NEEDS, request, scenario

from survnet.algorithms import (
    embed,
    load_plan,
    plan_to_json,
    registry,
    save_plan,
    scheme_names,
)
from survnet.controller import verify

EVERY = [(name, solver) for name in scheme_names() for solver in registry.find_scheme(name).solvers]
MESH = "ab bc cd da ef fg gh he ae bf cg dh ac fh"


@pytest.mark.parametrize(("scheme", "solver"), EVERY)
class TestEveryScheme:
    def test_its_plan_is_proven_repeatable_and_survives_a_file(self, scheme, solver, tmp_path):
        given = scenario(
            MESH,
            request("xy yz", "one", scheme, cpu=4, x="ae", z="cg", **NEEDS.get(scheme, {})),
            request("xy", "two", scheme, cpu=4, bandwidth=25, **NEEDS.get(scheme, {})),
        )
        plan = embed(given, solver=solver)
        assert verify(plan).ok
        again = embed(given, solver=solver)
        assert [n.embedding for n in plan.networks] == [n.embedding for n in again.networks]
        save_plan(plan, tmp_path / "plan.json")
        assert plan_to_json(load_plan(tmp_path / "plan.json", given)) == plan_to_json(plan)

    @pytest.mark.parametrize(
        ("keys", "cause"),
        [({"cpu": 11}, "CPU"), ({"bandwidth": 1e8}, "bandwidth"), ({"x": "a", "y": "a"}, "hosts")],
    )
    def test_a_rejection_names_its_cause_and_holds_nothing(self, scheme, solver, keys, cause):
        keys = keys | (needs := NEEDS.get(scheme, {}))
        # The published p-cycle puts as much spare bandwidth on the primary as it carries.
        whole = 50 if (scheme, solver) == ("spare", "paper") else 100
        greedy = request("xy", "later", scheme, cpu=10, bandwidth=whole, **needs)
        plan = embed(scenario(MESH, request(scheme=scheme, **keys), greedy), solver=solver)
        assert cause in plan.rejections()["net"]
        assert plan.network("later").accepted
