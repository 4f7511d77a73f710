"""Predicted outages, against figures worked out by hand and against single packets.

The ring's links take 1 ms (a-b), 2 ms (b-c), 3 ms (c-d) and 4 ms (d-e, e-f and f-a). The route
from a to d is a-b-c-d with 6 ms, and the other way round takes 12 ms. The controller is at a.
"""

import json
import random
from dataclasses import replace
from itertools import permutations

import pytest
from support.builders import LADDER, RING, crash, cut, request, routes, scenario, substrate
from support.handwritten_plans import network, read_plan
from support.packet_oracle import INTERVAL, PacketOracle

from survnet.algorithms import embed
from survnet.algorithms.plans.access_switches import with_access_switches
from survnet.controller import compile_plan, verify
from survnet.controller.compiler.port_map import PortMap
from survnet.controller.runtime.link_state import LinkStateMonitor
from survnet.controller.verifier import outage_model, rounds
from survnet.controller.verifier.cut import detection_times, known_states
from survnet.controller.verifier.outage_model import Computation, Cut, OutageModel
from survnet.controller.verifier.outcome import RecoveryContext, directions
from survnet.topologies import Bfd, Failure, InputError, Recovery, Timing, load_scenario

MS = 1e-3
NET = "net", 0
NONE = Failure()
TIMING = Timing(controller="a", computing=5 * MS)
DELAYS = {"ab": 1, "bc": 2, "cd": 3, "de": 4, "ef": 4, "fa": 4}


def ground(delays=DELAYS, **keys):
    """Make a substrate whose links have these milliseconds, and cost as much."""
    figures = {link: {"delay": ms * MS, "cost": ms} for link, ms in delays.items()}
    return substrate(" ".join(delays), **keys, **figures)


def ring(scheme="path", **keys):
    return embed(scenario(ground(), request(scheme=scheme, **{"x": "a", "y": "d"} | keys)))


def model_of(plan, timing=TIMING, bfd=None, recovery=Recovery()):  # noqa: B008
    return OutageModel(plan, RecoveryContext(plan, recovery), timing, bfd)


def ms(outage):
    return tuple(None if each is None else round(each / MS, 6) for each in outage)


@pytest.mark.parametrize(
    ("failing", "expected"),
    [
        # The worse direction of detection + back + backup - rest.
        (cut("ab"), 1 + 5 + 12 - 0),
        (cut("bc"), 1 + 3 + 12 - 1),
        (cut("cd"), 1 + 3 + 12 - 0),
        (crash("b"), 1 + 3 + 12 - 0),
        (crash("c"), 1 + 1 + 12 - 0),
    ],
)
def test_crankback(failing, expected):
    assert ms(model_of(ring()).predict(Cut(NONE, failing))[NET]) == (expected, 0, None)


def test_links_that_are_missed_or_lost_have_no_prediction():
    model = model_of(ring())
    assert model.predict(Cut(NONE, cut("ef"))) == {}
    assert model.predict(Cut(NONE, crash("a"))) == {}
    assert model.predict(Cut(NONE, cut("ab", "ef"))) == {}
    assert model.predict(Cut(cut("ab"), cut("ab"))) == {}


def test_a_faster_backup_leaves_the_gap_between_send_times(tmp_path):
    given = scenario(ground(), request(x="a", y="d"))
    plan = read_plan(tmp_path, network("afed", "abcd"), given=given)
    # From a: 4 ms of packets are on the link, and 1 ms of them follow. From d the crankback of
    # 16 ms and the backup of 6 ms take 10 ms longer than the primary.
    assert ms(model_of(plan).predict(Cut(NONE, cut("fa")))[NET]) == (4 + 1 + 10, 0, None)
    # Without crankback in either direction, the 4 ms and the detection are all.
    given = scenario(ground({"ad": 4, "ab": 1, "bd": 1}), request(x="a", y="d"))
    plan = read_plan(tmp_path, network("ad", "abd"), given=given)
    assert ms(model_of(plan).predict(Cut(NONE, cut("ad")))[NET]) == (4 + 1, 0, None)


def test_a_detour_needs_no_crankback():
    delays = {"ab": 1, "bc": 2, "ae": 3, "eb": 3, "bf": 3, "fc": 4}
    plan = embed(scenario(ground(delays), request(scheme="detour", x="a", y="c")))
    assert sorted(routes(plan)) == ["abc", "aeb", "bfc"]
    assert ms(model_of(plan).predict(Cut(NONE, cut("bc")))[NET]) == (1 + 7, 0, None)


def test_a_second_failure_starts_from_the_backup(tmp_path):
    delays = dict.fromkeys(LADDER.split(), 1) | {"hi": 5}
    given = scenario(ground(delays), request(x="a", y="d"))
    model = model_of(read_plan(tmp_path, network("abcd", "aefd", "aghid"), given=given))
    # Packets from d crank back from b already, and now from e too: 2 ms more, and 8 ms onwards.
    assert ms(model.predict(Cut(cut("ab"), cut("ae")))[NET]) == (1 + 2 + 8, 0, None)


def test_bfd_detects_a_silent_failure_within_one_interval():
    plan = ring()
    silent = Cut.of(plan.substrate, NONE, cut("bc"), "silent")
    assert ms(model_of(plan, bfd=Bfd()).predict(silent)[NET]) == (25 + 3 + 12 - 1, 5, None)
    node = Cut.of(plan.substrate, NONE, crash("b"), "silent")
    assert ms(model_of(plan, bfd=Bfd()).predict(node)[NET]) == (25 + 3 + 12, 5, None)
    assert model_of(plan).predict(silent) == {}


def test_bfd_matters_to_loss_of_carrier_only_if_it_is_faster():
    failing = Cut(NONE, cut("bc"))
    assert ms(model_of(ring(), bfd=Bfd()).predict(failing)[NET]) == (15, 0, None)
    slow = replace(TIMING, detection=0.1)
    assert ms(model_of(ring(), slow, Bfd()).predict(failing)[NET]) == (39, 5, None)


@pytest.mark.parametrize(("origin", "back", "rest"), [(None, 1, 3), ("c", 3, 1)])
def test_the_sender_of_a_one_way_failure_hears_of_it_from_the_other_end(origin, back, rest):
    plan = ring()
    one_way = Cut.of(plan.substrate, NONE, cut("bc"), "one_way", origin)
    expected = 25 + 5 + 2 + back + 12 - rest
    assert ms(model_of(plan, bfd=Bfd()).predict(one_way)[NET]) == (expected, 10, None)


# The report of b arrives at 2 ms, and that of c changes nothing. After 5 ms of computing, e is the
# last to confirm the new route: 8 ms each way, and two flows. Then d, 6 ms away, steers. Its first
# packet takes 12 ms, and the last one before the cut arrived at 1 ms.
RESTORED = 2 + 5 + (8 + 0.2 + 8) + (6 + 0.1) + 12 - 1


def test_restoration():
    model, failing = model_of(ring("unprotected")), Cut(NONE, cut("bc"))
    assert ms(model.predict(failing)[NET]) == (round(RESTORED, 6), 0, 5)
    assert model.predict(failing) == model.predict(failing)
    assert model.predict(failing, controller_running=False) == {}
    assert model_of(ring("unprotected"), recovery=None).predict(failing) == {}


def test_the_computing_time_is_recorded_or_else_measured():
    model = model_of(ring("unprotected"), Timing(controller="a"))
    recorded = [
        Computation(cut("ef"), 1, True),  # of some other event
        Computation(cut("bc"), 7 * MS, True),
        Computation(cut("bc"), 1, False),
    ]
    outage = model.predict(Cut(NONE, cut("bc")), computations=recorded)[NET]
    assert ms(outage) == (round(RESTORED + 2, 6), 0, 7)
    seconds, _, computing = model.predict(Cut(NONE, cut("bc")))[NET]
    assert computing > 0
    assert seconds - computing == pytest.approx((RESTORED - 5) * MS)


def test_a_node_failure_takes_a_round_for_what_is_known_first():
    # The controller hears of a-b at 1 ms and computes until 6 ms. It sends the new route, but by
    # then knows that b has failed. So it computes again, and sends all that again at 11 ms.
    expected = 11 + (8 + 0.2 + 8) + (6 + 0.1) + 12 - 0
    model, failing = model_of(ring("unprotected")), Cut(NONE, crash("b"))
    assert ms(model.predict(failing)[NET]) == (round(expected, 6), 0, 10)
    # A controller that first computed when it knew all, at 4 ms, needed one round.
    outage = model.predict(failing, computations=[Computation(crash("b"), 5 * MS, True)])[NET]
    assert ms(outage) == (round(expected - 2, 6), 0, 5)


def test_a_recorded_state_may_have_the_reports_in_another_order():
    model = model_of(ring("unprotected"), Timing(controller="a"))
    recorded = [Computation(cut("bc"), 3 * MS, True), Computation(crash("b"), 2 * MS, True)]
    outage = model.predict(Cut(NONE, crash("b")), computations=recorded)[NET]
    assert ms(outage) == (round(4 + 3 + 2 + 16.2 + 6.1 + 12, 6), 0, 5)


def migrating():
    plan = ring("unprotected", y="ce")
    assert routes(plan) == ["abc"]
    return plan


def test_migration():
    # The controller hears of b-c at 2 ms and computes until 7 ms. At 7 ms it knows that c has
    # failed, and by 12 ms has placed y on e, 8 ms away. Packets from y then take 8 ms, and the last
    # one before the cut, which was on a-b, arrived at 1 ms.
    outage = model_of(migrating()).predict(Cut(NONE, crash("c")))[NET]
    assert ms(outage) == (12 + 8 + 50 + 8 - 1, 0, 10)


def test_a_link_that_only_the_reoptimisation_brings_back(monkeypatch):
    monkeypatch.setattr(rounds, "restore", lambda state, *_: state)
    outage = model_of(ring("unprotected")).predict(Cut(NONE, cut("bc")))[NET]
    assert ms(outage) == (round(RESTORED + 50 + 5, 6), 0, 10)


def split_plan():
    delays = dict.fromkeys(LADDER.split(), 1) | {"ef": 3}
    wanted = request(scheme="unprotected", bandwidth=20, x="a", y="d")
    plan = embed(scenario(ground(delays), wanted))
    ((chosen, embedding),) = plan.embedded()
    (path,) = embedding.links[0].paths
    other = replace(path, nodes=tuple("aefd"), links=("a--e", "e--f", "f--d"), bandwidth=5)
    link = replace(embedding.links[0], paths=(replace(path, bandwidth=15), other))
    return plan.with_embeddings({chosen.name: replace(embedding, links=(link,))})


def test_the_worst_flow_of_a_split_link():
    model = model_of(split_plan())
    assert list(model.worst_flows(Cut(NONE, cut("ef"))).values()) == [{"a--e", "e--f", "f--d"}] * 2
    assert model.worst_flows(Cut(NONE, cut("gh"))) == {}
    assert model_of(ring()).worst_flows(Cut(NONE, cut("bc"))) == {}
    # Both come back together. The flow that is cut nearer to its destination ran dry first.
    flows = model.worst_flows(Cut(NONE, cut("ab", "fd")))
    assert {source.node: sorted(links)[0] for (source, _), links in flows.items()} == {
        "x": "a--e",
        "y": "a--b",
    }


@pytest.mark.parametrize("failing", [crash("b"), crash("b", "c"), crash("b") | cut("de")])
def test_the_known_states_are_those_of_the_real_monitor(failing):
    plan = ring()
    port_map, failed = PortMap(plan), Cut(NONE, failing)
    seen = detection_times(plan.substrate, failed, Timing(detection=0), None, late=False)
    for order in list(permutations("abcdef"))[::37]:
        delays = {switch: rank for rank, switch in enumerate(order)}
        monitor, expected = LinkStateMonitor(port_map), []
        for switch in order:
            monitor.connect(switch, switch, {1: True, 2: True})
        for switch in (None, *order):
            if switch in failing.nodes:
                monitor.disconnect(switch, switch)
            for port in (port for port in seen if port[0] == switch):
                monitor.port_changed(switch, port_map.ports[port], False)
            now = monitor.now()
            if (state := (now.failure, now.failure.nodes | now.unreachable)) not in expected:
                expected.append(state)
        assert [s[1:] for s in known_states(plan.substrate, failed, seen, delays, 0)] == expected


def by_packets(plan, failing, timing, updates, stop):
    """Return each link's outage as single packets measure it, with the controller's ``updates``."""
    plan = with_access_switches(plan)
    links = map(plan.substrate.link, plan.substrate.dead_links(failing))
    ports = {(end, link.name) for link in links for end in link.ends}
    changes = [
        (version.since, switch, kind, key, version.value)
        for kind in ("flows", "groups")
        for (switch, key), versions in (getattr(updates, kind) if updates else {}).items()
        for version in versions
    ]
    hosts = updates.hosts if updates else {}
    oracle = PacketOracle(
        plan,
        compile_plan(plan),
        ports,
        dict.fromkeys(ports, round(timing.detection * 1e9)),
        sorted(changes, key=lambda change: change[0]),
        [(v.since, host, v.value) for host, versions in hosts.items() for v in versions],
    )
    return {
        key: [oracle.outage(*pair, -4_000_000, stop) for pair in pairs]
        for key, pairs in directions(plan, oracle.port_map).items()
    }


@pytest.mark.parametrize("scheme", ["unprotected", "path", "detour", "hybrid", "drone", "covine"])
@pytest.mark.parametrize("seed", range(2))
def test_single_packets_measure_what_is_predicted(scheme, seed, monkeypatch):
    rng, made = random.Random(f"{scheme} {seed}"), []

    class Recorded(outage_model.Rounds):
        def restore(self):
            made.append(self.updates)
            super().restore()

    monkeypatch.setattr(outage_model, "Rounds", Recorded)
    mesh = f"{RING} ag gh hd bg hc ge"
    delays = {link: rng.uniform(0.05, 0.5) for link in mesh.split()}
    hosts = {"x": "af", "y": "dc"} | ({"z": "gh"} if scheme == "covine" else {})
    links = "xy yz zx" if scheme == "covine" else "xy"
    wanted = request(links, scheme=scheme, **hosts)
    plan = embed(scenario(ground(delays, share=0.5), wanted))
    primary = plan.network("net").embedding.links[0].paths[0]
    failing = crash(primary.nodes[-1]) if seed else Failure(links=frozenset(primary.links[-1:]))
    timing = Timing(detection=0.3 * MS, computing=0.4 * MS, rule_update=0.03 * MS, migration=MS)
    predicted = model_of(plan, timing).predict(Cut(NONE, failing))
    measured = by_packets(plan, failing, timing, made[-1] if made else None, 12_000_000)
    assert NET in predicted
    for key, outages in measured.items():
        expected = predicted[key].seconds if key in predicted else 0
        assert max(outages) == pytest.approx(expected, abs=1.01 * INTERVAL / 1e9)


def test_verify_predicts_only_with_timing():
    plan = ring()
    assert "_ms" not in json.dumps(verify(plan).to_json())
    proof = verify(plan, timing=TIMING)
    assert [c.outcomes for c in proof.cases] == [c.outcomes for c in verify(plan).cases]
    links = {
        str(c.failure): j["links"]
        for c, j in zip(proof.cases[1:], proof.to_json()["cases"], strict=True)
    }
    assert links["link b--c"][0]["predicted_ms"] == 15
    assert links["node a"][0]["predicted_ms"] is None
    silent = verify(plan, timing=TIMING, bfd=Bfd(), manner="silent")
    case = next(case for case in silent.cases if case.failure == cut("bc"))
    assert (case.predicted_ms, case.uncertainty_ms, case.computing_ms) == ({NET: 39}, {NET: 5}, {})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"manner": "silent"}, "only with bfd"),
        ({"manner": "loud"}, "one of carrier"),
        ({"timing": Timing(controller="z")}, "no node 'z'"),
    ],
)
def test_verify_refuses_what_it_cannot_predict(keys, message):
    with pytest.raises(InputError, match=message):
        verify(ring(), **keys)


@pytest.mark.parametrize("example", ["nodes", "hybrid", "detour", "schemes"])
def test_every_switchover_and_restoration_of_an_example_has_a_prediction(example):
    given = load_scenario(f"example:{example}")
    for case in verify(embed(given), recovery=given.recovery, timing=Timing()).cases:
        for key, outcome in case.outcomes.items():
            if outcome != "degraded":
                assert (key in case.predicted_ms) == (outcome != "lost")
                assert (key in case.computing_ms) == (outcome == "restored")
