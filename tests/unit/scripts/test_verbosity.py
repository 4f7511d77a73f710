"""The ``-v`` option and the log that it turns on."""

import json
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import pytest
import typer
from typer.core import TyperGroup

from survnet.scripts.main import app

SWEEP = "scenario: example:waxman\nset: {simulation.arrivals: 5}\n"
LOG_LINE = re.compile(r"^\d{4}-\d\d-\d\dT\S+ (INFO|DEBUG) (.*)$", re.MULTILINE)
LOGS_UNDER_A_BAR = """
import logging
from survnet.controller import logs
from survnet.scripts.common.console import progress_bar

logs.configure(logging.INFO)
with progress_bar("working"):
    logging.getLogger("survnet.test").info("during")
logging.getLogger("survnet.test").info("after")
"""


def commands(command):
    yield command
    for each in command.commands.values() if isinstance(command, TyperGroup) else ():
        yield from commands(each)


def test_every_command_has_the_option_once():
    found = list(commands(typer.main.get_command(app)))
    assert {"run", "topology", "generate", "add"} < {command.name for command in found}
    for command in found:
        assert [each.opts for each in command.params].count(["--verbose", "-v"]) == 1


@pytest.mark.parametrize(
    ("words", "levels"),
    [
        ("sweep g.yaml", set()),
        ("-v sweep g.yaml", {"INFO"}),
        ("sweep g.yaml --verbose", {"INFO"}),
        ("-v sweep g.yaml -v", {"INFO", "DEBUG"}),
    ],
)
def test_a_sweep_and_its_workers_log_beside_the_json(survnet, tmp_path, words, levels):
    (tmp_path / "g.yaml").write_text(SWEEP)
    done = survnet(*words.split(), "--json")
    assert json.loads(done.stdout)["ok"]
    log = LOG_LINE.findall(done.stderr)
    assert {level for level, _ in log} == levels
    assert any(message.startswith("worker ") for _, message in log) == bool(levels)


@pytest.mark.parametrize(
    ("words", "traceback"),
    [("topology show absent.gml -v", False), ("topology -v show absent.gml -v", True)],
)
def test_only_the_second_v_adds_the_traceback_of_an_error(survnet, words, traceback):
    with survnet.start(*words.split()) as process:
        stdout, stderr = process.communicate(timeout=240)
    assert (process.returncode, stdout) == (2, "")
    assert ("Traceback" in stderr) == traceback
    assert stderr.splitlines()[-1].startswith("error: ")


def test_help_does_not_load_the_library(survnet):
    command = [sys.executable, "-X", "importtime", survnet.program, "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Log the main steps" in done.stdout
    assert "survnet.scripts.common.verbosity" in done.stderr
    assert not re.search(r"survnet\.(controller|algorithms|topologies)", done.stderr)


def test_a_log_line_is_not_appended_to_the_progress_bar():
    terminal, device = pty.openpty()
    command, chunks = [sys.executable, "-c", LOGS_UNDER_A_BAR], []
    with subprocess.Popen(command, stderr=device, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(device)
        with suppress(OSError):  # reading fails once the process has closed the terminal
            while chunk := os.read(terminal, 4096):
                chunks.append(chunk)
    os.close(terminal)
    assert process.returncode == 0
    output, erase_line = b"".join(chunks).decode(), "\x1b[2K"
    assert "working" in output
    visible = [line.rpartition(erase_line)[2] for line in output.split("\r\n")]
    assert LOG_LINE.findall("\n".join(visible)) == [("INFO", "during"), ("INFO", "after")]
