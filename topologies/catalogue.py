"""The real and synthetic topologies that the topohub package ships."""

import json
from importlib.resources import files
from pathlib import Path

from .errors import InputError, suggest
from .model import SECONDS_PER_KM, unused_name
from .schema import LinkSpec, NodeSpec


def _folder() -> Path:
    return Path(str(files("topohub"))) / "data"


def catalogue() -> list[str]:
    """Return every name that a scenario's ``source`` accepts, such as ``sndlib/germany50``."""
    folder = _folder()
    return sorted(
        path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.json")
    )


def read_catalogue(name: str) -> tuple[dict[str, NodeSpec], list[LinkSpec]]:
    """Return a catalogue topology as if it were written inline.

    A repeated label gets a number (``Paris#2``), and a node without one goes by its id.
    """
    known = catalogue()
    if name not in known:
        raise InputError(
            f"the catalogue has no topology {name!r}{suggest(name, known)} "
            "(`survnet topology list` shows all)"
        )
    # topohub.get decodes in the locale's encoding and leaves the file open.
    data = json.loads((_folder() / f"{name}.json").read_bytes())
    taken: set[str] = set()
    names = {
        node["id"]: unused_name(" ".join(str(node.get("name") or node["id"]).split()), taken)
        for node in data["nodes"]
    }
    nodes = {names[node["id"]]: NodeSpec(position=node.get("pos")) for node in data["nodes"]}
    links = [
        LinkSpec(
            ends=(names[edge["source"]], names[edge["target"]]),
            delay=round(edge["dist"] * SECONDS_PER_KM, 9) if "dist" in edge else None,
        )
        for edge in data["edges"]
    ]
    return nodes, links
