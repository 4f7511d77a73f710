"""Build a :class:`Scenario` from a file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..formats import WRITERS, format_for
from ..formats.raw_topology import Topology
from ..model.graphs import Substrate
from ..model.scenario import Recovery, Scenario
from ..parsing.csv_tables import with_tables
from ..parsing.document import Document, write_text
from ..parsing.files import Files, examples, locate
from ..schema.scenario import ScenarioSpec, SubstrateSpec
from .deployment import build_deployment
from .experiment import build_experiment
from .network import build_requests
from .substrate import default_notices, resolve, to_substrate
from .workload import build_simulation

__all__ = [
    "build_scenario",
    "examples",
    "generate_substrate",
    "load_scenario",
    "load_substrate",
    "load_topology",
    "save_substrate",
]


def load_scenario(source: str | os.PathLike[str], *, seed: int | None = None) -> Scenario:
    """Read a scenario file, or a bundled one such as ``example:germany50``.

    ``seed`` takes the place of the file's own, in all that is drawn at random.

    Raises:
        InputError: with the file, the line and the cause.
    """
    name, own = os.fspath(source), Files()
    path = locate(name)
    scenario = build_scenario(own.document(name), Files(path.parent), seed)
    return replace(
        scenario,
        notices=(*own.notices, *scenario.notices),
        files={path.name: own.text(name), **scenario.files},
    )


def build_scenario(document: Document, files: Files, seed: int | None = None) -> Scenario:
    """Resolve a parsed scenario. ``files`` opens the files that it names."""
    spec = with_tables(document, files.document).validate(ScenarioSpec)
    seed = spec.seed if seed is None else seed
    topology = resolve(document, spec.substrate, seed, files)
    substrate = to_substrate(topology)
    networks, deployment = build_requests(document, spec.networks, substrate, files), None
    if spec.deployment is not None:
        deployment = build_deployment(document, spec.deployment, substrate, networks)
        networks = tuple(map(deployment.pin, networks))
    return Scenario(
        substrate,
        networks,
        recovery=Recovery(**spec.recovery.model_dump()) if spec.recovery else None,
        experiment=build_experiment(
            document, spec.experiment, Scenario(substrate, networks), files
        ),
        simulation=None
        if spec.simulation is None
        else build_simulation(document, spec.simulation, substrate, networks, files),
        seed=seed,
        notices=(*topology.notices, *default_notices(topology), *dict.fromkeys(files.notices)),
        files=files.used,
        deployment=deployment,
    )


def load_substrate(source: str | os.PathLike[str]) -> Substrate:
    """Return a catalogue topology or that of a file, with the defaults for what it does not give.

    Raises:
        InputError: with the file, the line and the cause.
    """
    return to_substrate(load_topology({"source": os.fspath(source)}))


def generate_substrate(shape: str, *, seed: int = 1, **keys: float) -> Substrate:
    """Return the substrate that a scenario's ``generate`` makes of these ``keys``."""
    return to_substrate(load_topology({"generate": {"shape": shape, **keys}}, seed))


def save_substrate(substrate: Substrate, path: str | os.PathLike[str]) -> None:
    """Write a ``.yaml``, ``.graphml`` or ``.gml`` file that :func:`load_substrate` reads back."""
    write = WRITERS[format_for(Path(path), None, list(WRITERS))]
    write_text(path, write(Topology.of(substrate)))


def load_topology(keys: dict[str, Any], seed: int = 1) -> Topology:
    """Return what the ``keys`` of a scenario's ``substrate`` state."""
    document, files = Document("", keys), Files()
    topology = resolve(document, document.validate(SubstrateSpec), seed, files)
    topology.notices += files.notices
    return topology
