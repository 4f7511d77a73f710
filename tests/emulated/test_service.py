"""``survnet controller`` with TLS and a token, under stock Ryu, and in a short soak."""

import json
import socket
import ssl
import subprocess
import sys

import pytest
from support.builders import cut, scenario
from support.experiments import BOTH, LADDER_SUBSTRATE, LONG_HOLD_OFF, outcomes
from support.machine import own_process
from support.service_site import SCENARIO, STRAY_CABLE, pair
from support.stock_mininet import (
    ROOT,
    Mn,
    call,
    certify,
    rig,
    ryu_manager,
    sandboxed,
)

from survnet.emulation import run
from survnet.topologies import Experiment, Fail, Repair

pytestmark = pytest.mark.emulated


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
    given = scenario(LADDER_SUBSTRATE, *BOTH, recovery=LONG_HOLD_OFF, experiment=experiment)
    results = run(given, ryu=ryu_manager(), progress=look)
    assert outcomes(results) == ["protected restored", "unaffected unaffected"]


def test_a_short_soak():
    command = [sys.executable, ROOT / "benchmarks/soak.py", "--operations=40"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "2 kill, " in done.stdout
    assert "2 restart, " in done.stdout
