"""Describe how other programs find survnet, and how it finds them."""

import json
import subprocess
import sys
from importlib.metadata import distribution

_SCHEMES = """
import json
from survnet.algorithms import scheme_names

print(json.dumps(scheme_names()))
"""
_OUTSIDER = """
from survnet.algorithms import Rejection, Scheme

SCHEME = Scheme("outsider", {"fast": lambda *_: Rejection("it takes nothing")})
"""
# The manager takes only a class that the named module itself defines, as ryu-manager does.
_RYU_OPTIONS = """
import contextlib, json
from os_ken import cfg
from os_ken.base.app_manager import AppManager

app = AppManager().load_app("survnet.controller.app")
assert app is not None, "survnet.controller.app defines no app that a manager would load"
cfg.CONF.register_opt(cfg.BoolOpt("enable-debugger", default=False))  # ryu-manager has this one
cfg.CONF([])
# The app declares its options, and then gives up, since none of them is set.
with contextlib.suppress(SystemExit, Exception):
    app()
print(json.dumps(sorted(cfg.CONF.survnet)))
"""
_GROUP = "survnet.schemes"
_PRIVATE_OPTIONS = "emulation", "line"  # An emulation passes them to its own controller.


def plug_surface(folder):
    """List the console scripts, entry-point groups, schemes and ``ryu-manager`` options.

    A package that announces a scheme is written into ``folder``, to see whether it is found.
    """
    (folder / "outsider.py").write_text(_OUTSIDER)
    (package := folder / "outsider-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: outsider\nVersion: 1\n")
    (package / "entry_points.txt").write_text(f"[{_GROUP}]\noutsider = outsider:SCHEME\n")
    schemes = _answer(_SCHEMES, folder)
    scripts = distribution("survnet").entry_points.select(group="console_scripts")
    options = _answer(_RYU_OPTIONS, folder)
    return {
        "console scripts": [f"{e.name} = {e.value}" for e in scripts if callable(e.load())],
        "entry-point groups": [_GROUP] if "outsider" in schemes else [],
        "schemes": [name for name in schemes if name != "outsider"],
        "ryu-manager options": [name for name in options if name not in _PRIVATE_OPTIONS],
    }


def _answer(program, folder):
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
