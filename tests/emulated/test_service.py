"""``survnet controller`` on a plain ``mn`` network, and under stock Ryu."""

import json
import os
import socket
import sqlite3
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from support.builders import cut, scenario
from support.experiments import BOTH, GROUND, PATIENT, outcomes
from support.machine import own_process
from support.stock_mininet import (
    ROOT,
    Mn,
    call,
    certify,
    install_endless_scheme,
    rig,
    ryu_manager,
    sandboxed,
)

from survnet.emulation import run
from survnet.topologies import Experiment, Fail, Repair, load_scenario

pytestmark = pytest.mark.emulated

SCENARIO = """
substrate:
  nodes: [a, b, c, d, e]
  links:
    - {ends: [a, b]}
    - {ends: [b, c]}
    - {ends: [a, d], cost: 2}
    - {ends: [d, c]}
    - {ends: [a, e], cost: 3}
    - {ends: [e, c]}
  defaults: {bandwidth: 100, cpu: 10}
networks:
  - name: safe
    scheme: path
    nodes: [x, y]
    links: [{ends: [x, y], bandwidth: 10}]
deployment:
  switches: {a: {dpid: 0xa1, ports: {b: 3, d: 1}}, b: 178, c: 00000000000000c3, d: 0xd4, e: 0xe5}
  attachments:
    safe:
      x: {ports: {a: 11}, mac: "00:00:00:00:00:01"}
      y: {ports: {c: 12}, mac: "00:00:00:00:00:02"}
"""
PLAIN = """
networks:
  - {name: pl/ain, scheme: unprotected, nodes: [x, y], links: [{ends: [x, y], bandwidth: 30}]}
deployment:
  attachments:
    pl/ain:
      x: {ports: {a: 13}, mac: "00:00:00:00:00:03"}
      y: {ports: {c: 14}, mac: "00:00:00:00:00:04"}
"""
FOREIGN = (
    ("add-meter", "meter=1,kbps,band=type=drop,rate=100"),
    ("add-group", "group_id=17,type=all,bucket=output:2"),
    ("add-flow", "priority=100,in_port=9,ip,actions=meter:1,group:17"),
    ("add-flow", "table=1,cookie=7,priority=5,actions=drop"),
)
STRAY_CABLE = "port 7 of b is cabled to port 8 of d, which the substrate lacks"


def pair(name, scheme="path"):
    nodes = {"x": {"locations": ["a"]}, "y": {"locations": ["c"]}}
    links = [{"ends": ["x", "y"], "bandwidth": 1}]
    return {"networks": [{"name": name, "scheme": scheme, "nodes": nodes, "links": links}]}


class Site:
    """One network and one controller, through all that can happen to them."""

    def __init__(self, survnet):
        self.survnet, self.folder = survnet, survnet.folder
        (self.folder / "s.yaml").write_text(SCENARIO)
        (self.folder / "plain.yaml").write_text(PLAIN)
        os.environ["PYTHONPATH"] = str(install_endless_scheme(self.folder))
        self.service = rig.Service(self.folder, rig.PROGRAM, "controller", "s.yaml")
        self.mn = Mn(self.folder)
        for command, text in FOREIGN:
            rig.ofctl(command, "a", text)
        self.foreign = {line for line in rig.dump("a") if rig.COOKIE not in line}
        self.foreign = {line for line in self.foreign if "type=ff" not in line}
        assert len(self.foreign) == len(FOREIGN)

    def exact(self, down=cut()):  # noqa: B008
        """Require the compiled rules in the switches, with the foreign ones and no others."""
        substrate = self.service.settle(down)
        snapshot = rig.stored(self.folder / "survnet.db", load_scenario(self.folder / "s.yaml"))
        for switch, tables in snapshot.compiler.rules.items():
            assert rig.dump(switch) == rig.printed(tables) | (
                self.foreign if switch == "a" else set()
            )
        return {link["name"]: link for link in substrate["links"]}

    def routes(self, name):
        (link,) = self.service.get(f"/networks/{name}")["links"]
        return ["".join(path["nodes"]) for path in link["paths"]]

    def problems(self):
        return self.service.get("/health")["problems"]

    def finds_the_links_and_ignores_strangers(self):
        links = self.exact()
        assert [link["ports"] for link in links.values()] == [
            [3, 2],
            [1, 3],
            [1, 1],
            [2, 2],
            [2, 2],
            [1, 1],
        ]
        rig.until(lambda: self.problems() == [STRAY_CABLE], "the stray cable's report")
        assert self.survnet("health", status=1).stdout == f"degraded\n  {STRAY_CABLE}\n"
        rig.until(lambda: "no node has the datapath id 0000000000000099" in self.service.log())
        assert rig.dump("x") == set()
        listening = call("ss", "-Hltn", "( sport = 6653 or sport = 8653 )")
        assert sorted(line.split()[3] for line in listening.splitlines()) == [
            "127.0.0.1:6653",
            "127.0.0.1:8653",
        ]

    def adds_a_network_beside_the_traffic(self):
        assert not self.mn.reaches("h3", "10.0.0.4")
        with self.mn.lossless():
            added = self.survnet("networks", "add", "plain.yaml").stdout
        assert "x on a port 13, as 10.0.0.1 and 00:00:00:00:00:03" in added
        rig.until(lambda: self.mn.reaches("h3", "10.0.0.4"))
        assert not self.mn.reaches("h3", "10.0.0.2")
        assert [link["free_bandwidth"] for link in self.exact().values()] == [
            60,
            60,
            90,
            90,
            100,
            100,
        ]
        assert self.service.metric('survnet_link_free_bits_per_second{link="a--b"}') == 60e6
        again = pair("twin") | {
            "deployment": {"attachments": {"twin": {"x": {"ports": {"a": 13}}}}}
        }
        assert "taken by pl/ain/x" in self.service.http.post("/networks", json=again).text

    def drains_without_loss(self):
        http = self.service.http
        with self.mn.lossless() as more, self.mn.lossless("h3", "10.0.0.4"):
            assert "would unplug safe/x" in http.put("/drains/nodes/a").json()["error"]
            assert http.put("/drains/nodes/b").status_code == 204
            assert (self.routes("safe"), self.routes("pl/ain")) == (["adc", "aec"], ["adc"])
            self.survnet("drain", "link", "c", "d")
            assert "would cut or narrow" in http.put("/drains/links/a--e").json()["error"]
            for state, down in ("down", cut("ab", "dc")), ("up", cut()):
                for port in "b-eth2", "d-eth2":
                    self.mn.set_link(port, state)
                self.exact(down)
                more(10)
            assert self.routes("safe") == ["aec"]
            for element in "nodes/b", "links/d--c":
                assert http.delete(f"/drains/{element}").status_code == 204
        assert (self.routes("safe"), self.routes("pl/ain")) == (["abc", "adc"], ["abc"])

    def restores_during_an_endless_solve(self):
        with ThreadPoolExecutor() as pool:
            solve = pool.submit(self.service.http.post, "/networks", json=pair("slow", "endless"))
            rig.until((self.folder / "solving").exists)
            self.mn.set_link("b-eth1", "down")
            self.exact(cut("bc"))
            rig.until(lambda: self.mn.reaches("h3", "10.0.0.4"))
            assert not solve.done()
            own_process("runtime.solver_process")
            self.before = {switch: rig.dump(switch) for switch in "abcde"}
            self.service.kill()

    def takes_over_after_a_crash_and_sends_nothing(self):
        with self.mn.lossless(), self.mn.lossless("h3", "10.0.0.4"):
            self.service.start()
            self.exact(cut("bc"))
        assert {switch: rig.dump(switch) for switch in "abcde"} == self.before
        assert self.service.metric("survnet_rule_changes_total") == 0

    def survives_a_crash_in_mid_installation(self):
        many = {"networks": [pair(f"n{number}")["networks"][0] for number in range(40)]}
        store = sqlite3.connect(self.folder / "survnet.db")
        with self.mn.lossless(), ThreadPoolExecutor() as pool, closing(store):
            # The store's write lock keeps the change from ending before the kill.
            store.execute("BEGIN IMMEDIATE")
            add = pool.submit(self.service.http.post, "/networks", json=many)
            rig.until(lambda: rig.dump("d") - self.before["d"], "the first new rules")
            self.service.kill()
            assert add.exception() is not None
        # While it is down, a link fails and someone tampers with one of its flows.
        self.mn.set_link("d-eth1", "down")
        rig.ofctl("mod-flows", "a", f"cookie={rig.COOKIE}/-1,in_port=13,ip,actions=drop")
        with self.mn.lossless():
            self.service.start()
            links = self.exact(cut("bc", "ad"))
        assert [link["free_bandwidth"] for link in links.values()] == [100] * 4 + [60, 60]
        rig.until(lambda: self.mn.reaches("h3", "10.0.0.4"))
        with self.mn.lossless():
            self.mn.set_link("d-eth1", "up")
            self.mn.set_link("b-eth1", "up")
            self.exact()

    def limit(self, switch, flows):
        table = f"--id=@t create Flow_Table flow_limit={flows} overflow_policy=refuse"
        call("ovs-vsctl", *f"-- {table} -- set Bridge {switch} flow_tables:0=@t".split())

    def rolls_back_what_a_switch_refuses(self):
        links, before = self.exact(), {switch: rig.dump(switch) for switch in "abcde"}
        self.limit("b", sum("cookie" in line for line in before["b"]) + 1)
        with self.mn.lossless():
            answer = self.service.http.post("/networks", json=pair("late"))
        assert answer.status_code == 502
        assert "rolled back: switch b answered OFPFMFC_TABLE_FULL" in answer.json()["error"]
        assert (self.exact(), {switch: rig.dump(switch) for switch in "abcde"}) == (links, before)
        assert "rollback" in [event["kind"] for event in self.survnet.json("events")["events"]]
        self.limit("b", 1000)

    def does_not_replace_a_foreign_flow(self):
        clash = {"deployment": {"attachments": {"late": {"x": {"ports": {"a": 9}}}}}}
        answer = self.service.http.post("/networks", json=pair("late") | clash)
        assert "someone else's flow for IPv4 from port 9" in answer.json()["error"]
        self.exact()

    def restores_round_a_switch_that_refuses(self):
        self.limit("d", sum("cookie" in line for line in rig.dump("d")))
        self.mn.set_link("b-eth1", "down")
        rig.until(lambda: self.routes("pl/ain") == ["aec"] and self.mn.reaches("h3", "10.0.0.4"))
        assert "fault: switch d answered OFPFMFC_TABLE_FULL" in self.service.log()
        self.limit("d", 1000)
        self.mn.set_link("b-eth1", "up")
        self.exact()

    def keeps_off_swapped_cables(self):
        def swap(to_b, to_d):
            for port, number in ("a-eth3", 30), ("a-eth1", to_d), ("a-eth3", to_b):
                call("ovs-vsctl", "set", "Interface", port, f"ofport_request={number}")

        swap(1, 3)
        wrong = "port 1 of a is cabled to port 2 of b, but is meant for link a--d"
        rig.until(lambda: wrong in self.problems() and self.routes("safe") == ["aec"])
        rig.until(lambda: self.mn.reaches("h1", "10.0.0.2"))
        swap(3, 1)
        rig.until(
            lambda: self.problems() == [STRAY_CABLE] and self.routes("safe") == ["abc", "adc"]
        )

    def removes_a_network_beside_the_traffic(self):
        self.exact()
        with self.mn.lossless():
            self.survnet("networks", "remove", "pl/ain")
        assert not self.mn.reaches("h3", "10.0.0.4")
        assert [link["free_bandwidth"] for link in self.exact().values()] == [90] * 4 + [100] * 2


@sandboxed
def test_the_service_on_plain_mininet(survnet):
    site = Site(survnet)
    site.finds_the_links_and_ignores_strangers()
    site.adds_a_network_beside_the_traffic()
    site.drains_without_loss()
    site.restores_during_an_endless_solve()
    site.takes_over_after_a_crash_and_sends_nothing()
    site.survives_a_crash_in_mid_installation()
    site.rolls_back_what_a_switch_refuses()
    site.does_not_replace_a_foreign_flow()
    site.restores_round_a_switch_that_refuses()
    site.keeps_off_swapped_cables()
    site.removes_a_network_beside_the_traffic()


@sandboxed
def test_off_loopback_with_tls_and_a_token_and_then_under_ryu(survnet):
    folder, token, ryu = survnet.folder, "correct-horse-battery", ryu_manager()
    call("ip", "address", "add", "192.0.2.1/32", "dev", "lo")
    (folder / "s.yaml").write_text(SCENARIO)
    (folder / "token").write_text(f"{token}\n")
    certify(folder, "ca")
    for name in "controller", "switch":
        certify(folder, name, "ca")
    words = "controller", "s.yaml", "--api", "192.0.2.1:8653", "--listen", "192.0.2.1:6653"
    assert "the API needs a token" in survnet(*words, status=2).stderr
    secure = "--token-file=token", "--tls-ca=ca.crt"
    secure += tuple(
        f"--{a}-{b}=controller.{c}"
        for a in ("tls", "api")
        for b, c in (("cert", "crt"), ("key", "key"))
    )
    trust = ssl.create_default_context(cafile=folder / "ca.crt")
    headers = {"Authorization": f"Bearer {token}"}
    service = rig.Service(folder, rig.PROGRAM, *words, *secure, verify=trust, headers=headers)
    mn = Mn(folder, "ip=192.0.2.1,port=6653")
    rig.until(
        lambda: "ignored: no connection with 192.0.2.1" in service.log(), "plain TCP's refusal"
    )
    with trust.wrap_socket(socket.socket(), server_hostname="192.0.2.1") as unsigned:
        unsigned.connect(("192.0.2.1", 6653))
        with pytest.raises(ssl.SSLError, match="certificate required"):
            unsigned.recv(8)

    def point_switches_at(target):
        new = f"create Controller target={json.dumps(target)} max_backoff=1000"
        steps = (f"-- --id=@{s} {new} -- set Bridge {s} controller=@{s}" for s in "abcde")
        call("ovs-vsctl", *" ".join(steps).split())

    call(
        "ovs-vsctl", "set-ssl", *(folder / name for name in ("switch.key", "switch.crt", "ca.crt"))
    )
    point_switches_at("ssl:192.0.2.1:6653")
    service.settle()
    rig.until(lambda: mn.reaches("h1", "10.0.0.2"))
    for path in "/health", "/metrics", "/networks", "/openapi.json":
        assert service.http.get(path, headers={"Authorization": "Bearer no"}).status_code == 401
    client = "networks", "list", "--api", service.url, "--api-ca=ca.crt"
    assert "x on a, y on c" in survnet(*client, env={"SURVNET_TOKEN": token}).stdout

    with mn.lossless():
        service.kill()
        (folder / "ryu.conf").write_text("[survnet]\nscenario = s.yaml\nsolve_limit = 20\n")
        service = rig.Service(folder, ryu, "--config-file", "ryu.conf", "survnet.controller.app")
        point_switches_at("tcp:127.0.0.1:6653")
        service.settle()
        assert service.metric("survnet_rule_changes_total") == 0
        assert service.http.post("/networks", json=pair("late")).status_code == 201
    rig.until(lambda: STRAY_CABLE in service.get("/health")["problems"])
    assert call("ss", "-Hltn", "sport = 6653").split()[3] == "127.0.0.1:6653"


def test_a_switchover_and_a_restoration_under_stock_ryu():
    def look(results):
        own_process("ryu-manager")

    experiment = Experiment(events=(Fail(0, cut("bc")), Repair(0)), probe_interval=0.005)
    given = scenario(GROUND, *BOTH, recovery=PATIENT, experiment=experiment)
    results = run(given, ryu=ryu_manager(), progress=look)
    assert outcomes(results) == ["protected restored", "unaffected unaffected"]


def test_a_short_soak():
    command = [sys.executable, ROOT / "benchmarks/soak.py", "--operations=40"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "2 kill, " in done.stdout
    assert "2 restart, " in done.stdout
