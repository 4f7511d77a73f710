"""The substrates and request files of the ViNE-Yard simulator."""

from ..parsing.units import parse_amount
from .builder import TopologyBuilder
from .raw_topology import Demand, Topology
from .tokens import check_count, columns, counts, numeric, rows


def read(text: str, name: str) -> Topology:
    """Read a header of two numbers, or a request's seven, then the nodes, then the links."""
    draft = TopologyBuilder(name, "ViNE-Yard substrate")
    head, *body = rows(text, draft)
    count, links = counts(draft, head.line, *columns(draft, head, "nodes links"))
    draft.expect(head.line, count, links)
    if len(head.cells) > 2:
        words = columns(draft, head, "nodes links split time duration topology maxD")
        try:
            demand = Demand(*(parse_amount(numeric(words[index])) for index in (3, 4, 6)))
        except ValueError as error:
            raise draft.error(head.line, str(error)) from None
        draft.topology.format, draft.topology.demand = "ViNE-Yard request", demand
    else:
        draft.note("delays have no unit in this format, and are read as ms")
    # A link has four values and a node three, which shows a header that counts wrongly.
    nodes = next((index for index, row in enumerate(body) if len(row.cells) > 3), len(body))
    check_count(draft, head.line, "nodes", count, nodes)
    for index, row in enumerate(body[:nodes]):
        *place, cpu = map(numeric, columns(draft, row, "x y cpu"))
        draft.add_node(row.line, str(index), position=place, cpu=cpu)
    for row in body[nodes:]:
        source, target, bandwidth, delay = map(
            numeric, columns(draft, row, "from to bandwidth delay")
        )
        draft.add_link(row.line, source, target, bandwidth=bandwidth, delay=f"{delay}ms")
    check_count(draft, head.line, "links", links, len(body) - nodes)
    return draft.finish()
