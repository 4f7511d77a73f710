"""One run of a sweep, as a worker on any machine does it."""

import errno
import pickle
import socket
import statistics
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from importlib.metadata import version
from typing import Any, Literal, NamedTuple, get_args

from ...algorithms import Metrics, SolverError, register_scheme, simulate
from ...algorithms.engine import BoundSolver
from ...algorithms.registry import registered_schemes
from ...algorithms.simulation.loop import prepare
from ...controller.verifier.outcome import Outcome
from ...topologies import InputError, Scenario
from ..errors import EmulationError, MachineError
from ..results.run import Results
from ..results.statistics import recovery_kind
from ..runner import run

Command = Literal["simulate", "run"]
METRICS: Mapping[Command, tuple[str, ...]] = {
    "simulate": tuple(
        each.name
        for each in fields(Metrics)
        if each.name not in ("seed", "ledger_empty", "schemes")
    ),
    "run": (
        *("networks", "accepted", "cost", *get_args(Outcome), "mismatches", "lost_packets"),
        *("median_switchover_ms", "max_switchover_ms", "median_restoration_ms"),
        *("max_restoration_ms", "noise_floor_ms", "cpu_stolen", "warnings", "missed"),
    ),
}
# An abstract socket's name: any user can take it, and the kernel frees it when its holder ends.
_EMULATOR = "\0survnet sweep emulation"
_POLL_SECONDS = 0.2


class Answer(NamedTuple):
    """A run's ``metrics`` and its whole ``result``, or the ``error`` that stopped it."""

    metrics: Mapping[str, float | None]
    result: Mapping[str, Any] | None = None
    error: str | None = None


def check(command: Command, scenario: Scenario) -> None:
    """Raise ``InputError`` for what would stop every run of ``scenario``."""
    if command == "simulate":
        prepare(scenario)
    elif not scenario.networks:
        raise InputError("the scenario has no networks to emulate")
    for request in scenario.networks if command == "run" else ():
        BoundSolver.of(request)


def pack(command: Command, scenario: Scenario) -> bytes:
    """Return a job that needs no file, with the schemes that only this process knows."""
    import cloudpickle

    # The version lies outside, since another survnet may not even unpack the rest.
    payload = cloudpickle.dumps((command, scenario, registered_schemes()))
    return pickle.dumps((version("survnet"), payload))


def execute(job: bytes) -> Answer:
    """Do a packed job. Whatever goes wrong is its answer."""
    try:
        wanted, payload = pickle.loads(job)
        if wanted != version("survnet"):
            raise MachineError(f"a worker has survnet {version('survnet')}, and not {wanted}")
        command, scenario, schemes = pickle.loads(payload)
        for scheme in schemes:
            register_scheme(scheme)
        if command == "simulate":
            result = simulate(scenario).to_json()
            fault = None if result["ledger_empty"] else "the ledger was not empty at the end"
            return Answer({name: result[name] for name in METRICS["simulate"]}, result, fault)
        with _machine():
            results = run(scenario)
        return Answer(_figures(results), results.to_json(), "; ".join(results.errors) or None)
    except (InputError, SolverError, MachineError, EmulationError) as error:
        return Answer({}, error=str(error))
    except Exception as error:
        return Answer({}, error=f"{type(error).__name__}: {error}")


@contextmanager
def _machine() -> Iterator[None]:
    """Wait until no sweep emulates on this machine, and keep the others out."""
    with socket.socket(socket.AF_UNIX) as lock:
        while True:
            try:
                lock.bind(_EMULATOR)
                break
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
            time.sleep(_POLL_SECONDS)
        yield


def _figures(results: Results) -> dict[str, float | None]:
    networks = results.plan.networks
    failures = [event.links for event in results.events if event.action == "fail"]
    links = [
        link for each in (*failures, *(trial.links for trial in results.trials)) for link in each
    ]
    figures: dict[str, float | None] = {
        "networks": len(networks),
        "accepted": sum(network.accepted for network in networks),
        "cost": sum(network.cost or 0 for network in networks),
        "mismatches": results.mismatches,
        "lost_packets": sum(link.lost_packets for link in links),
        "noise_floor_ms": results.noise_floor_ms,
        "cpu_stolen": results.cpu_stolen,
        "warnings": len(results.warnings),
        "missed": sum(not each.met for each in results.expectations),
    }
    for outcome in get_args(Outcome):
        figures[outcome] = sum(link.outcome == outcome for link in links)
    for name, kind in ("switchover", "protected"), ("restoration", "restored"):
        times = [link.outage_ms for link in links if link.outage_ms and recovery_kind(link) == kind]
        figures[f"median_{name}_ms"] = statistics.median(times) if times else None
        figures[f"max_{name}_ms"] = max(times, default=None)
    return {name: figures[name] for name in METRICS["run"]}
