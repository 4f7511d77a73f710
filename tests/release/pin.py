"""Write the folder that pins the installed survnet: ``python -m tests.release.pin NAME``.

It emulates, so it needs the privileges of ``survnet run``.
"""

import json
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import chdir, closing, suppress
from pathlib import Path

import yaml

from survnet.algorithms import load_plan
from survnet.controller import verify
from survnet.emulation import load_sweep, report, sweep
from survnet.topologies import load_scenario, load_substrate, save_substrate

from .command_surface import command_surface
from .plug_surface import plug_surface
from .python_surface import python_surface
from .records import HERE, plain, read, write
from .schema_surface import http_surface, scenario_surface
from .service import PROGRAM, controller, until
from .switches import switches

_COMMAND_LINES = (
    "verify plans/risk-groups.yaml --plan plans/risk-groups.json --failures 1 --json",
    "recover plans/unprotected.yaml --plan plans/unprotected.json --link a b --link b c --json",
    "topology show mesh.yaml --json",
)


def survnet(line, status=0):
    """Run the command, and return what it prints."""
    done = subprocess.run([PROGRAM, *line.split()], capture_output=True, text=True)
    assert done.returncode == status, f"survnet {line}\n{done.stdout}{done.stderr}"
    return done.stdout


def pin_surface():
    """Record the names, commands and scenario keys. The store's controller gives the API's."""
    write(Path("surface/python.json"), python_surface())
    write(Path("surface/commands.json"), command_surface())
    write(Path("surface/scenario.json"), scenario_surface(json.loads(survnet("schema"))))
    with tempfile.TemporaryDirectory() as folder:
        write(Path("surface/plugs.json"), plug_surface(Path(folder)))


def pin_scenarios():
    """Record what each scenario means, and save a substrate in each format."""
    for file in Path("scenarios").glob("*.yaml"):
        if "substrate" in yaml.safe_load(file.read_bytes()):
            write(file.with_suffix(".read.json"), plain(load_scenario(file)))
    Path("substrates").mkdir()
    for kind in "yaml", "graphml", "gml":
        file = Path(f"substrates/saved.{kind}")
        save_substrate(load_scenario("scenarios/inline.yaml").substrate, file)
        write(Path(f"{file}.read.json"), plain(load_substrate(file)))
    survnet("simulate scenarios/simulation.yaml -o metrics.json")


def pin_plans():
    """Embed each scenario, and record what its rules survive without the controller."""
    for file in Path("plans").glob("*.yaml"):
        survnet(f"embed {file} -o {file.with_suffix('.json')}", int(file.stem == "rejected"))
        plan = load_plan(file.with_suffix(".json"), load_scenario(file))
        proof = verify(plan, failures=1, recovery=None).to_json()
        write(file.with_suffix(".proof.json"), {key: proof[key] for key in ("ok", "links")})
    write(
        Path("surface/answers.json"), {line: json.loads(survnet(line)) for line in _COMMAND_LINES}
    )


def pin_runs():
    """Emulate the events, and the campaign until Ctrl-C."""
    survnet("run runs/events.yaml -o runs/events")
    survnet("embed runs/campaign.yaml -o runs/campaign.plan.json")
    line = "run runs/campaign.yaml --plan runs/campaign.plan.json -o runs/campaign"
    file = Path("runs/campaign/results.json")
    with subprocess.Popen([PROGRAM, *line.split()], stdout=subprocess.DEVNULL) as process:
        try:
            until(lambda: file.exists() and len(read(file)["trials"]) >= 4, "four trials")
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert len(read(file)["trials"]) < read(file)["planned_trials"]
    _pin_report(Path("runs/events"))
    _pin_report(Path("runs/campaign"))


def pin_sweeps():
    """Do a sweep of emulations, and one of simulations until Ctrl-C."""

    def interrupt(run, ended, planned):
        if ended == planned - 2:
            raise KeyboardInterrupt

    survnet("sweep sweeps/emulated.yaml -o sweeps/emulated")
    with suppress(KeyboardInterrupt):
        sweep(load_sweep("sweeps/simulated.yaml"), "sweeps/simulated", jobs=1, progress=interrupt)
    _pin_report(Path("sweeps/emulated"))
    _pin_report(Path("sweeps/simulated"))


def _pin_report(folder):
    """Keep the tables of a folder's report and the names of its figures, but not the large page."""
    kept = folder.with_suffix(".report")
    with tempfile.TemporaryDirectory() as spare:
        files = report(folder, Path(spare, "page.html"), figures=spare, tables=kept)
    write(kept / "figures.json", sorted(file.name for file in files if file.suffix == ".svg"))
    (folder / "report.html").unlink(missing_ok=True)


def pin_store():
    """Add and remove networks, drain, fail a link, and back the store up as the docs say."""
    folder = Path("controller")
    with (
        switches(load_scenario(folder / "scenario.yaml")) as bridges,
        controller(folder, bridges.target) as api,
    ):
        bridges.connect()
        api.settle()
        api.call("POST", "/networks", json=yaml.safe_load((folder / "added.yaml").read_bytes()))
        api.call("DELETE", "/networks/gone")
        api.settle()
        planned, down = api.state(), "b--c"
        api.call("PUT", "/drains/links/h--e")
        api.call("PUT", "/drains/nodes/Łódź")
        bridges.set_link(down, "down")
        api.settle([down])
        held = api.state()
        assert not all(network["as_planned"] for network in held["networks"].values())
        write(folder / "planned.json", planned)
        write(folder / "held.json", held)
        write(folder / "labels.json", bridges.labels())
        write(Path("surface/http.json"), http_surface(api.get("/openapi.json")))
        write(Path("surface/metrics.json"), api.metrics())
        with (
            closing(sqlite3.connect(folder / "survnet.db")) as store,
            closing(sqlite3.connect("copy.db")) as copy,
        ):
            store.backup(copy)
    for file in folder.glob("survnet.db*"):
        file.unlink()
    Path("copy.db").rename(folder / "survnet.db")


def require_neutral(folder):
    """Refuse files that name this machine or one of its folders."""
    places = {tempfile.gettempdir(), sys.prefix, str(Path.home()), str(HERE.parent.parent)} - {"/"}
    words = [
        *(f"{re.escape(place)}/" for place in places),
        rf"\b{re.escape(socket.gethostname())}\b",
    ]
    for file in (file for file in folder.rglob("*") if file.is_file()):
        found = re.search("|".join(words).encode(), file.read_bytes())
        assert not found, f"{file.relative_to(folder)} has {found[0]}"


def main(name):
    """Work on relative paths in a temporary folder, and keep it only if all went well."""
    if (target := HERE / name).exists():
        sys.exit(f"{name} is pinned already, and a pin is never written again")
    with tempfile.TemporaryDirectory() as spare:
        folder = shutil.copytree(HERE / "inputs", Path(spare, name))
        with chdir(folder):
            for step in pin_surface, pin_scenarios, pin_plans, pin_store, pin_sweeps, pin_runs:
                print(step.__doc__, flush=True)
                step()
        require_neutral(folder)
        shutil.copytree(folder, target, copy_function=shutil.copyfile)


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
