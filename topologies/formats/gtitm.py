"""The alt format of GT-ITM, as ``sgb2alt`` writes it."""

from .builder import TopologyBuilder
from .raw_topology import Topology
from .tokens import check_count, columns, counts, numeric, rows, sections


def read(text: str, name: str) -> Topology:
    """Read the vertices with their positions, and the edges with their lengths."""
    draft = TopologyBuilder(name, "GT-ITM alt")
    head, vertices, edges = sections(list(rows(text, draft)), "graph", "vertices", "edges")
    if not head:
        raise draft.error(1, "expected the numbers of nodes and of links below GRAPH")
    nodes, arcs = counts(draft, head[0].line, *columns(draft, head[0], "nodes edges"))
    for row in vertices:
        index, label = columns(draft, row, "index name")
        draft.add_node(row.line, index, label, position=[*map(numeric, row.cells[2:4])] or None)
    for row in edges:
        source, target, length = columns(draft, row, "from-node to-node length")
        draft.add_link(row.line, source, target, length=numeric(length))
    check_count(draft, head[0].line, "nodes", nodes, len(vertices))
    # The header counts both directions of each link.
    check_count(draft, head[0].line, "arcs (two a link)", arcs, 2 * len(edges))
    draft.note("lengths have no unit in this format, and are read as km")
    return draft.finish()
