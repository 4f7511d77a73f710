"""Write the requests of a simulation as a request file, from which they can be played again."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.graphs import Substrate, VirtualLink, VirtualNode
from ..model.workload import Arrival, ArrivalsOfRun
from ..parsing.document import Document
from ..parsing.limits import MAX_BYTES, MAX_VALUES
from ..parsing.text_files import writing
from ..schema.workload import REQUESTS_FORMAT, RequestFileSpec, TimedNetworkSpec
from .network import build_requests

_HEAD = f"format: {REQUESTS_FORMAT}\nnetworks:\n"
_SPARE = 100  # values and bytes for the lines that are not requests
_PLAIN = re.compile(r"[A-Za-z]\w*", re.ASCII)


def check_trace_name(path: str | os.PathLike[str]) -> None:
    """Raise ``InputError`` unless ``path`` has the ending of a request file."""
    if Path(path).suffix.casefold() not in (".yaml", ".yml"):
        raise InputError(f"{path}: a trace is a YAML file; end its name in .yaml")


def save_trace(
    path: str | os.PathLike[str], run: ArrivalsOfRun, substrate: Substrate, solver: str | None
) -> None:
    """Write a line for each arrival of ``run``, with ``solver`` in the place of its own if given.

    Raise ``InputError``, and write nothing, if the file could not be read back as the same run.
    """
    values = size = _SPARE
    with writing(path) as write:
        write(_HEAD)
        for number, arrival in enumerate(run):
            keys = _request_keys(arrival, solver)
            label = f"{path}: cannot write request {arrival.request.name!r}"
            with Document(label, None).at():
                line = f"- {_flow(_with_options(keys, arrival.request.options))}\n"
            _check_read_back(Document(label, {"networks": [keys]}), arrival, substrate)
            values += _count(keys) + _count(arrival.request.options)
            size += len(line.encode())
            if values > MAX_VALUES or size > MAX_BYTES:
                raise InputError(
                    f"{path}: a request file has room for only the first {number:,} of these "
                    "requests; shorten the run"
                )
            write(line)
        write(f"end: {_flow(run.end)}\n")


def _request_keys(arrival: Arrival, solver: str | None) -> dict[str, Any]:
    request = arrival.request
    return {
        "name": request.name,
        "arrival": arrival.at,
        "lifetime": arrival.lifetime,
        "scheme": request.scheme,
        "solver": solver or request.solver,
        "nodes": {node.name: _fields(node, "name") for node in request.nodes},
        "links": [_fields(link) for link in request.links],
    }


def _fields(part: VirtualNode | VirtualLink, *left_out: str) -> dict[str, Any]:
    """Return the fields that do not have their default. A file's keys have the same names."""
    return {
        field.name: value
        for field in fields(part)
        if field.name not in left_out and (value := getattr(part, field.name)) != field.default
    }


def _with_options(keys: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    if taken := sorted(options.keys() & TimedNetworkSpec.model_fields.keys()):
        raise InputError(f"a request file uses the name of its option {taken[0]!r} for itself")
    return keys | dict(options)


def _check_read_back(file: Document, arrival: Arrival, substrate: Substrate) -> None:
    """Raise ``InputError`` unless the one network of ``file`` is the request of ``arrival``."""
    (read,) = build_requests(file, file.validate(RequestFileSpec).networks, substrate)
    request = arrival.request
    if (read.name, read.nodes, read.links) != (request.name, request.nodes, request.links):
        raise InputError(f"{file.name}: its name, nodes or links would be read back differently")


def _count(value: object) -> int:
    """Return how many values a reader counts in ``value``."""
    if isinstance(value, Mapping):
        return _count(list(value.values()))
    return 1 + (sum(map(_count, value)) if isinstance(value, list | tuple) else 0)


def _flow(value: object) -> str:
    """Return ``value`` in YAML's flow style. survnet reads None only from an empty place."""
    if isinstance(value, str):
        return value if _PLAIN.fullmatch(value) else "".join(_escaped(value))
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, numbers.Real):
        return repr(int(value) if isinstance(value, numbers.Integral) else float(value))
    if isinstance(value, Mapping):
        pairs = (f"{_flow(k)}: {'' if v is None else _flow(v)}" for k, v in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    raise InputError(f"a request file cannot hold the value {value!r}")


def _escaped(text: str) -> Iterable[str]:
    """Yield the characters of ``text`` in double quotes, with escapes for the unprintable ones."""
    quoted = json.dumps(text, ensure_ascii=False)
    return (each if each.isprintable() else f"\\U{ord(each):08x}" for each in quoted)
