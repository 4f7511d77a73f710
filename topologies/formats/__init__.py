"""Read and write topology files. A file's format is recognised by its content.

Each format has a module with a ``read`` function, a ``write`` function, or both. A reader passes
nodes and links to a ``TopologyBuilder``, which checks them and returns a ``Topology``. That is a
graph with only the *figures* (bandwidth, delay, CPU and so on) that its file states; ``loaders``
adds the defaults. survnet's own YAML is a scenario, so ``loaders`` reads that too.

Start reading at :func:`read_topology`, then ``builder.py``, and ``brite.py`` as a short example.
"""

import re
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError, suggest
from ..parsing.encoding import unix_lines
from . import brite, edge_list, gml, graphml, gtitm, node_link, sndlib, survnet_yaml, vineyard
from .raw_topology import Topology

__all__ = ["WRITERS", "format_for", "is_yaml", "read_topology"]

WRITERS: dict[str, Callable[[Topology], str]] = {
    "yaml": survnet_yaml.write,
    "graphml": graphml.write,
    "gml": gml.write,
}
_HEAD = 100_000  # A format is recognised by this many characters at the start of the file.
_COMMENT = re.compile(r"^[ \t]*#.*", re.MULTILINE)
_YAML = re.compile(
    r"""^[ \t{]*(?:substrate|networks|nodes|generate)[ \t]*:[ \t]*(?:[\[{&#]|$)"""
    r"""|^(?:substrate|format)[ \t]*:[ \t]*[\w/]+$|["'](?:substrate|networks|ends)["']\s*:""",
    re.IGNORECASE | re.MULTILINE,
)
_SIGNATURES: tuple[tuple[str, Callable[[str, str], Topology]], ...] = (
    (r"\A<(?s:.*?)(?<=[<:])networkStructure\b", sndlib.read_xml),
    (r"\A<(?s:.*?)(?<=[<:])graphml\b", graphml.read),
    (r"\A\?SNDlib|^[ \t]*NODES[ \t]*\([ \t]*$", sndlib.read_native),
    (r"^[ \t]*(?:GRAPH\s\(#nodes|VERTICES\s\(index)", gtitm.read),
    (r"^[ \t]*Topology:[ \t]*\([ \t]*-?\d+[ \t]*Nodes", brite.read),
    (r'\A(?>\w+\s+(?:"[^"]*"|[\w.]+)\s+){0,9}graph\s*\[', gml.read),
    (
        r"\A\d+[ \t]+\d+(?:(?:[ \t]+[\d.,-]+){5})?[ \t]*\n\s*[-\d.,]+(?:[ \t]+\S+){2}[ \t]*$",
        vineyard.read,
    ),
)


def _head(text: str) -> str:
    return _COMMENT.sub("", unix_lines(text[:_HEAD])).lstrip()


def is_yaml(text: str) -> bool:
    """Tell whether a text is one of survnet's own files."""
    head = _head(text)
    return bool(_YAML.search(head)) and _reader(head) is None


def _reader(head: str) -> Callable[[str, str], Topology] | None:
    found = (
        read
        for signature, read in _SIGNATURES
        if re.search(signature, head, re.IGNORECASE | re.MULTILINE)
    )
    return next(found, None)


def read_topology(text: str, name: str) -> Topology:
    """Read a file of another program, whichever format its content shows."""
    head, text = _head(text), unix_lines(text)
    if not head:
        raise InputError(f"{name}: the file is empty")
    if read := _reader(head):
        return read(text, name)
    if head.startswith("{") or re.search(r'"nodes"\s*:', head):
        return node_link.read(text, name)
    if head.startswith("<"):
        raise InputError(
            f"{name}:1: this is XML or HTML, but neither GraphML nor an SNDlib network"
        )
    if topology := edge_list.read(text, name):
        return topology
    if re.search(r"[,;\t]", head):
        raise InputError(
            f"{name}:1: no row names the columns of the links' ends; add a header such as "
            "source,target,bandwidth (a DRONE location file goes under a network's `locations`)"
        )
    raise InputError(
        f"{name}:1: the format is not recognised; survnet reads GraphML, GML, SNDlib, GT-ITM alt, "
        "BRITE, ViNE-Yard, DRONE CSV, node-link JSON, edge-list CSV and its own YAML"
    )


def format_for(path: Path | None, asked: str | None, known: list[str]) -> str:
    """Return the one of ``known`` formats that is ``asked`` for, or that ``path`` ends in."""
    word = (asked or (path.suffix[1:] if path else "yaml")).strip().casefold()
    word = {"yml": "yaml", "py": "mininet"}.get(word, word)
    if word not in known:
        cause = f"cannot write {word!r}" if asked else f"{path}: its ending names no format"
        raise InputError(f"{cause}{suggest(word, known)}")
    return word
