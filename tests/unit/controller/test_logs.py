"""The log's format and levels, in the service and in the processes that it starts."""

import os
import re
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from support.plain_switch import PlainSwitch
from support.stock_mininet import rig, ryu_manager

LINE = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}[+-]\d\d:\d\d) ([A-Z]+) (.*)")
SCENARIO = """
substrate: {nodes: [a, b], links: [{ends: [a, b]}], defaults: {bandwidth: 100, cpu: 10}}
networks: []
deployment: {switches: {a: {dpid: 1, ports: {b: 1}}, b: {dpid: 2, ports: {a: 1}}}}
"""
PROLOGUE = """
import logging, os
from survnet.controller import logs
from survnet.controller.runtime.rpc import background
logs.configure_daemon(logging.INFO)
log = logging.getLogger("survnet.test")
"""


@pytest.fixture(autouse=True)
def _default_level(monkeypatch):
    monkeypatch.delenv("SURVNET_LOG_LEVEL", raising=False)


def entries(text):
    """Return each complete line without its time, which must be of the last hour."""
    found = [LINE.fullmatch(line) for line in text.split("\n")[:-1]]
    assert all(found), text
    for line in found:
        assert abs((datetime.now(UTC) - datetime.fromisoformat(line[1])).total_seconds()) < 3600
    return [f"{line[2]} {line[3]}" for line in found]


def test_the_service_and_its_processes_log_with_a_time_and_a_level(tmp_path, monkeypatch):
    def add(name, scheme):
        links = [{"ends": ["x", "y"], "bandwidth": 1}]
        network = {"name": name, "scheme": scheme, "nodes": ["x", "y"], "links": links}
        return service.http.post("/networks", json={"networks": [network]}).status_code

    (tmp_path / "s.yaml").write_text(SCENARIO)
    monkeypatch.setenv("SURVNET_LOG_LEVEL", "debug")
    service = rig.Service(tmp_path, rig.PROGRAM, "controller", "s.yaml", "--listen=0", "--api=0")
    try:
        port = int(rig.until(lambda: re.search(r"tcp:127.0.0.1:(\d+)\n", service.log()))[1])
        for dpid in 1, 2:
            PlainSwitch(port, dpid)
        rig.until(lambda: service.http.get("/health").status_code == 200)
        assert add("net", "unprotected") == 201
        for start in (
            f"INFO listening: the API is at {service.url}",
            "WARNING lacking: switch a has no fast-failover groups",
            "INFO added: network net is added",
            "DEBUG switch a holds 0 flows, 0 groups and 0 meters",
            "DEBUG request: POST /networks",  # from the API's process
            "DEBUG solved net with fast",  # from the solver's process
        ):
            rig.until(lambda s=start: any(e.startswith(s) for e in entries(service.log())), start)
    finally:
        service.kill()


def test_under_ryu_the_default_level_is_info(tmp_path):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    (tmp_path / "ryu.conf").write_text(
        f"[DEFAULT]\nofp_listen_host = {tmp_path}/s\nofp_tcp_listen_port = 6653\n"
        "[survnet]\nscenario = s.yaml\napi = 0\n"
    )
    service = rig.Service(
        tmp_path, ryu_manager(), "--config-file=ryu.conf", "survnet.controller.app"
    )
    try:
        assert service.get("/health")["status"] == "starting"
        ours = "".join(f"{line[0]}\n" for line in LINE.finditer(service.log()))
    finally:
        service.kill()
    assert f"INFO listening: the API is at {service.url}" in entries(ours)
    assert " DEBUG " not in ours


def test_a_fault_is_an_error_on_one_line_and_a_crash_is_logged_before_the_end():
    program = """
import threading
from survnet.controller.runtime.journal import ControllerFault
from survnet.controller.service.event_log import EventLog
log.debug("hidden")
EventLog().write(ControllerFault("one\\ntwo"))
logging.getLogger("library").warning("a library's")
def crash():
    raise RuntimeError("\\x1b[2J")
background(crash)
threading.Event().wait()
"""
    command = sys.executable, "-c", PROLOGUE + program
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    lines, _, traceback = done.stderr.partition("Traceback")
    assert entries(lines) == [
        r"ERROR fault: one\ntwo",
        "WARNING a library's",
        "CRITICAL the process ends after an unexpected error",
    ]
    assert (done.returncode, r"RuntimeError: \x1b[2J" in traceback) == (1, True)


def test_logging_does_not_wait_for_a_reader_that_has_stopped():
    program = """
for _ in range(2000):
    log.info("x" * 1000)  # far more than a pipe holds
os._exit(7)
"""
    unread, pipe = os.pipe()
    try:
        done = subprocess.run([sys.executable, "-c", PROLOGUE + program], stderr=pipe, timeout=120)
    finally:
        os.close(unread)
        os.close(pipe)
    assert done.returncode == 7
