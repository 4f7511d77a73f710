"""A real ``survnet controller``, on a loopback port that the kernel picks."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

PROGRAM = str(Path(sys.executable).with_name("survnet"))
_PATIENCE = 180


def until(condition, what):
    """Return the first true value of ``condition``."""
    deadline = time.monotonic() + _PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


@contextmanager
def controller(folder, listen="127.0.0.1:0"):
    """Run the controller of ``scenario.yaml`` and ``survnet.db`` in ``folder``."""
    words = PROGRAM, "controller", "scenario.yaml", "--api", "127.0.0.1:0", "--listen", listen
    environment = {k: v for k, v in os.environ.items() if k != "SURVNET_TOKEN"}
    log = folder / "controller.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            words, cwd=folder, env=environment, stdout=output, stderr=output, process_group=0
        )

    def address():
        assert process.poll() is None, log.read_text()
        return re.search(r"http://127\.0\.0\.1:\d+(?=\s)", log.read_text())

    try:
        url = until(address, "the API's address")[0]
        with httpx.Client(base_url=url, timeout=_PATIENCE, trust_env=False) as client:
            yield Api(client)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        log.unlink()


class Api:
    """The controller's HTTP API."""

    def __init__(self, client):
        self._client = client

    def call(self, method, path, **keys):
        """Return the response to a request that must succeed."""
        response = self._client.request(method, path, **keys)
        assert response.status_code in (200, 201, 204), f"{method} {path}: {response.text}"
        return response

    def get(self, path):
        """Return the JSON at ``path``."""
        return self.call("GET", path).json()

    def state(self):
        """Return the networks, and the substrate's nodes and links, each by its name."""
        lists = self.get("/networks") | self.get("/substrate")
        return {
            kind: {each["name"]: each for each in lists[kind]}
            for kind in ("networks", "nodes", "links")
        }

    def settle(self, down=()):
        """Wait until all switches hold their rules, with just these links down."""

        def settled():
            now = self.get("/substrate")
            links = {link["name"] for link in now["links"] if link["state"] != "up"}
            nodes = all(node["state"] == "up" for node in now["nodes"])
            return now["settled"] and nodes and links == set(down)

        until(settled, f"the controller to settle with {list(down)} down")

    def metrics(self):
        """Return each metric's type, samples and labels, by its name."""
        return {
            family.name: [
                f"type {family.type}",
                *sorted({f"sample {each.name}" for each in family.samples}),
                *sorted({f"label {name}" for each in family.samples for name in each.labels}),
            ]
            for family in text_string_to_metric_families(self.call("GET", "/metrics").text)
            if not family.name.endswith("_created")
        }
