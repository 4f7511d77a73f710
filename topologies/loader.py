"""Build a :class:`Scenario` from a file."""

import os
from dataclasses import replace

from .document import Document
from .experiment_loader import build_experiment
from .files import Files, examples, locate
from .model import DEFAULT_BANDWIDTH, DEFAULT_CPU, Substrate
from .network_loader import build_requests
from .scenario import (
    Recovery,
    Scenario,
)
from .schema import ScenarioSpec, SubstrateSpec
from .substrate_loader import build_substrate
from .tables import with_tables
from .workload_loader import build_simulation

__all__ = ["build_scenario", "examples", "load_scenario", "load_substrate", "read_substrate"]


def load_scenario(source: str | os.PathLike[str], *, seed: int | None = None) -> Scenario:
    """Read a scenario file, or a bundled one such as ``example:germany50``.

    ``seed`` takes the place of the file's own, in all that is drawn at random.

    Raises:
        InputError: with the file, the line and the cause.
    """
    name, own = os.fspath(source), Files()
    path = locate(name)
    scenario = build_scenario(own.document(name), Files(path.parent), seed)
    return replace(scenario, files={path.name: own.text(name), **scenario.files})


def build_scenario(document: Document, files: Files, seed: int | None = None) -> Scenario:
    """Resolve a parsed scenario. ``files`` opens the files that it names."""
    spec = with_tables(document, files.document).validate(ScenarioSpec)
    seed = spec.seed if seed is None else seed
    substrate, notices = build_substrate(document, spec.substrate, seed)
    bare = Scenario(substrate, build_requests(document, spec.networks, substrate))
    return Scenario(
        substrate,
        bare.networks,
        recovery=Recovery(**spec.recovery.model_dump()) if spec.recovery else None,
        experiment=build_experiment(document, spec.experiment, bare),
        simulation=None
        if spec.simulation is None
        else build_simulation(document, spec.simulation, substrate, bare.networks, files.document),
        seed=seed,
        notices=tuple(notices),
        files=files.used,
    )


def load_substrate(source: str) -> Substrate:
    """Return a catalogue topology, with the default bandwidth and CPU throughout."""
    return read_substrate(source)[0]


def read_substrate(source: str) -> tuple[Substrate, list[str]]:
    """Return what :func:`load_substrate` does, with the notices of what was dropped."""
    defaults = {"bandwidth": DEFAULT_BANDWIDTH, "cpu": DEFAULT_CPU}
    document = Document("", {"source": source, "defaults": defaults})
    return build_substrate(document, document.validate(SubstrateSpec), 1)
