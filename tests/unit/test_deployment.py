"""A deployment's file, its cables, its store, and the fabric's patience with flapping links."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from support.builders import LADDER, cut, request, scenario, substrate

from survnet.algorithms import Plan, embed
from survnet.controller.compiler.port_map import PortMap
from survnet.controller.discovery.cabling import survey
from survnet.controller.errors import StaleError
from survnet.controller.runtime.link_state import LinkStateMonitor
from survnet.controller.runtime.network_db import NetworkDatabase
from survnet.controller.runtime.store import Snapshot, Store, load_snapshot
from survnet.controller.service.settings import Address, read_token
from survnet.controller.verifier.dataplane import DataPlane, Packet
from survnet.topologies import Deployment, Failure, InputError, Recovery, load_scenario

SCENARIO = """
substrate: {nodes: [a, b], links: [{ends: [a, b]}]}
networks: [{name: n, scheme: unprotected, nodes: {x: {}, y: {locations: [b]}}, links: []}]
deployment: %s
"""


def load(tmp_path, deployment):
    (tmp_path / "s.yaml").write_text(SCENARIO % deployment)
    return load_scenario(tmp_path / "s.yaml")


def test_datapath_ids_as_switches_print_them_and_ports_that_pin_a_node(tmp_path):
    for text in "16", "0x10", "0000000000000010", "00:00:00:00:00:00:00:10":
        assert load(tmp_path, f"{{switches: {{a: '{text}', b: 1}}}}").deployment.dpids["a"] == 16
    given = load(tmp_path, "{attachments: {n: {x: {ports: {a: 5}, mac: 02-00-00-00-00-AB}}}}")
    assert given.network("n").node("x").locations == ("a",)
    assert given.deployment.attachments["n", "x"].mac == "02:00:00:00:00:ab"


@pytest.mark.parametrize(
    ("deployment", "cause"),
    [
        ("{switches: {a: 010, b: 2}}", "expected a datapath id"),
        ("{switches: {a: 1, b: 0x1}}", "given to both a and b"),
        ("{switches: {a: 1}}", "'b' has no datapath id"),
        ("{switches: {a: {dpid: 1, ports: {c: 1}}, b: 2}}", "no link or neighbour 'c'"),
        ("{attachments: {n: {y: {ports: {a: 1}}}}}", "on 'b', but has no port there"),
        ("{attachments: {n: {x: {ports: {b: 1}}, y: {ports: {b: 1}}}}}", "both n/x and n/y"),
        ("{attachments: {m: {}}}", "no network 'm'"),
        ("{attachments: {n: {x: {mac: 'ff:ff:ff:ff:ff:ff'}}}}", "multicast"),
    ],
)
def test_a_wrong_deployment(tmp_path, deployment, cause):
    with pytest.raises(InputError, match=f"s.yaml:4: .*{cause}"):
        load(tmp_path, deployment)


def test_wrong_addresses_and_tokens(tmp_path):
    assert [str(Address.parse(text)) for text in ("80", "[::1]:1")] == ["127.0.0.1:80", "[::1]:1"]
    for text in "", "host:80", "127.0.0.1", "127.0.0.1:65536":
        with pytest.raises(InputError, match="expected an IP address and port"):
            Address.parse(text)
    (tmp_path / "token").write_text("short\n")
    with pytest.raises(InputError, match="at least 16"):
        read_token(tmp_path / "token")


def cables(*words):
    ends = [((word[0], int(word[1])), (word[2], int(word[3]))) for word in words]
    return dict(ends) | {far: near for near, far in ends}


def test_cables_become_links():
    given = Deployment(ports={("b", "a--b"): 2})
    port_map = PortMap(Plan(substrate("ab ab bc"), ()), given)
    found = survey(port_map, given.ports, cables("a1b1", "a2b2", "b3c1"), set())
    assert (found.ports["a", "a--b"], found.ports["a", "a--b#2"], found.problems) == (2, 1, ())
    # A cable that has moved is followed. A second one beside a live link is not.
    moved = survey(port_map, found.ports, cables("b4c2"), set())
    assert moved.ports["c", "b--c"] == 2
    spare = survey(port_map, found.ports, cables("b4c2"), {("b", 3), ("c", 1)})
    assert (spare.ports, len(spare.problems)) == (found.ports, 1)
    wrong = survey(port_map, found.ports, cables("b2c1"), set())
    assert (wrong.miswired, ("c", "b--c") in wrong.ports) == ({"a--b"}, False)


def connected(port_map, recovery):
    fabric = LinkStateMonitor(port_map)
    for switch in port_map.dpids:
        fabric.connect(switch, object(), dict.fromkeys(range(1, 9), True))
    fabric.begin(recovery)

    def set_link(name, up):
        fabric.port_changed(name[0], port_map.ports[name[0], "--".join(name)], up)
        return fabric.now()

    return fabric, set_link


def test_a_flapping_link_changes_the_view_once_and_is_used_only_as_a_last_resort():
    plan = embed(
        scenario(substrate(LADDER, ef={"cost": 1.5}), request(scheme="unprotected", x="a", y="d"))
    )
    port_map, recovery = PortMap(plan), Recovery(wait_to_restore=600)
    books, (fabric, set_link) = (
        Snapshot.of(plan, port_map, recovery).books,
        connected(port_map, recovery),
    )

    def route():
        return "".join(books.healed(fabric.now()).state.index.links["net", 0].paths[0].nodes)

    failed = set_link("bc", False)
    assert [set_link("bc", up) for up in (True, False, True)] == [failed] * 3
    fabric.review()
    assert (fabric.now().failure, fabric.now().waiting, route()) == (Failure(), {"b--c"}, "aefd")
    assert fabric.until_review() > 500
    with pytest.raises(StaleError):
        Snapshot.of(Plan(plan.substrate, ()), port_map, recovery).books.admit(
            fabric.now(), plan.networks, {}
        )
    set_link("ef", False)
    set_link("gh", False)
    assert route() == "abcd"
    fabric.pardon()
    fabric.review()
    assert not fabric.now().waiting


def mixed(ground):
    triangle = {"links": "xy yz zx", "x": "a", "y": "d", "z": "h"}
    schemes = "path", "hybrid", "detour", "covine", "squeeze"
    plan = embed(scenario(ground, *(request(name=s, scheme=s, **triangle) for s in schemes)))
    assert plan.accepted
    return plan


GROUND = substrate(f"{LADDER} bh", bandwidth=400, share=0.6)


@pytest.mark.parametrize("link", ["ab", "hi", "bh"])
def test_no_scheme_sends_a_packet_over_a_drained_link(link):
    plan = mixed(GROUND)
    memory = Snapshot.of(plan, PortMap(plan), Recovery())
    view = connected(memory.books.port_map, Recovery())[0].now()
    books = NetworkDatabase.drain(memory.books, view, cut(link), force=True)
    plane = DataPlane(books.state.plan, memory.compiler.compile(books.state.plan, books.avoided))
    for (network, _), source in plane.port_map.endpoints.items():
        for goal in (e for e in plane.attachments if e.network == network and e != source):
            for trace in plane.walk(source, Packet(goal.mac), set()):
                assert (trace.reaches(goal), trace.crosses(books.avoided)) == (True, False)


def test_the_store_gives_the_very_same_rules_back_or_says_why_not(tmp_path):
    plan, path = mixed(GROUND), tmp_path / "store"
    port_map, recovery = PortMap(plan), Recovery(wait_to_restore=1)
    memory, store = Snapshot.of(plan, port_map, recovery), Store(path)
    assert store.load(port_map, recovery) is None
    memory.compiler.compile(plan)
    books = memory.books.healed(connected(port_map, recovery)[1]("ab", False))
    rules = memory.compiler.compile(books.state.plan, books.avoided)
    store.save(books, memory.compiler, {"a--b"})
    again = load_snapshot(path, port_map, recovery)
    assert any(tables.meters for tables in rules.values())
    assert again.compiler.compile(again.books.state.plan, again.books.avoided) == rules
    assert again.suspects == {"a--b"}
    free = [each.state.ledger.bandwidth_units().tolist() for each in (books, again.books)]
    assert free[0] == free[1]

    thin = replace(GROUND, links=tuple(replace(link, bandwidth=1) for link in GROUND.links))
    for ground in thin, substrate(LADDER):
        with pytest.raises(InputError, match="do not fit the scenario's substrate"):
            load_snapshot(path, PortMap(Plan(ground, ())), recovery)
    for number, (damage, cause) in enumerate(
        [
            ("PRAGMA user_version = 2", "format 1 and older, not 2"),
            ("PRAGMA application_id = 5", "not a survnet store"),
            ("UPDATE networks SET record = '{'", "damaged"),
        ]
    ):
        with closing(sqlite3.connect(path)) as database:
            database.execute("VACUUM INTO ?", [str(copy := tmp_path / str(number))])
        with closing(sqlite3.connect(copy)) as database:
            database.executescript(damage)
        with pytest.raises(InputError, match=cause):
            Store(copy).load(port_map, recovery)
    (text := tmp_path / "s.yaml").write_text(SCENARIO)
    with pytest.raises(InputError, match="not a database"):
        Store(text)
    assert text.read_text() == SCENARIO
