"""A damaged plan file is bad input, or a plan that the check and the verifier can judge."""

import copy
import json
from collections import Counter

import pytest
from support.builders import NEEDS, request, scenario, substrate
from support.random_substrates import seeded_rngs

from survnet.algorithms import embed, load_plan, plan_to_json, scheme_names
from survnet.controller import verify
from survnet.topologies import InputError

ODD = [None, True, False, 0, -1, 1e-9, 12.5, 1e12, 1e308, 10**400, float("nan"), "", "a", [], {}]
ODD += ["\ud800", "primary", "backup", "detour", "parallel", ["a", "b"], ["x", "y"], [0, 1e15]]
KEYS = "shared", "pooled", "via", "spectrum", "backup", "group_risks", "bandwidth", "links"
LADDER_SUBSTRATE = substrate(
    "ab bc cd da ac bd cd de", share=0.7, ab={"risk_groups": ("g",)}, de={"risk_groups": ("g",)}
)


def slots(value):
    """Yield every (container, key) of a JSON value."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


def damaged(rng, plan):
    plan = copy.deepcopy(plan)
    for _ in range(rng.randint(1, 2)):
        every = list(slots(plan))
        (owner, key), roll = rng.choice(every), rng.random()
        kin = [copy.deepcopy(o[k]) for o, k in every if type(o[k]) is type(owner[key])]
        if roll < 0.2:
            del owner[key]
        elif roll < 0.5:
            owner[key] = rng.choice(kin)
        elif roll < 0.7:
            owner[key] = copy.deepcopy(rng.choice(ODD))
        elif isinstance(owner, list):
            owner.insert(key, rng.choice(kin))
        else:
            owner[rng.choice(KEYS)] = copy.deepcopy(rng.choice([True, *ODD]))
    raw = bytearray(json.dumps(plan).encode())
    if rng.random() < 0.1:
        at = rng.randrange(len(raw))
        raw[at : at + rng.choice([0, 1, 20, len(raw)])] = rng.randbytes(rng.randrange(3))
    return raw


@pytest.mark.parametrize("scheme", scheme_names())
def test_only_input_error_comes_of_damage(scheme, tmp_path):
    keys = {"best_effort": True, "shared": True, "x": "a", "z": "e"} if scheme == "path" else {}
    shape = "xy" if scheme == "drone" else "xy yz"
    given = scenario(
        LADDER_SUBSTRATE, request(shape, scheme=scheme, **keys, **NEEDS.get(scheme, {}))
    )
    whole, file, ends = plan_to_json(embed(given)), tmp_path / "plan.json", Counter()
    assert whole["networks"][0]["accepted"]
    for rng in seeded_rngs(200):
        file.write_bytes(damaged(rng, whole))
        try:
            plan = load_plan(file, given)
        except InputError as error:
            ends["named" if "plan.json" in str(error) else str(error)] += 1
        else:
            ends["read"] += 1
            json.dumps([plan_to_json(plan), verify(plan).to_json()], allow_nan=False)
    assert ends.keys() == {"named", "read"}
