"""The ``[survnet]`` section of the configuration file, under a real ``ryu-manager``."""

import subprocess

import pytest
from support.stock_mininet import ryu_manager


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "give `scenario` in the [survnet] section"),
        ("scenario = s.yaml\nsolve_limit = soon", "solve_limit"),
    ],
)
def test_a_wrong_option_ends_ryu_with_one_message_and_status_2(tmp_path, options, cause):
    (tmp_path / "ryu.conf").write_text(f"[survnet]\n{options}\n")
    command = ryu_manager(), "--config-file", "ryu.conf", "survnet.controller.app"
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False), done.stderr
    last = done.stderr.splitlines()[-1]
    assert (last.startswith("error: "), cause in last) == (True, True), last
