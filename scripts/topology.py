"""``survnet topology``"""

from typing import Annotated

import typer

from .console import print_json, print_table, say, tell
from .inputs import JsonOption

app = typer.Typer(help="Look at substrates.", no_args_is_help=True)


@app.command("list")
def list_names(
    word: Annotated[str, typer.Argument(help="Show only the names that contain this.")] = "",
    as_json: JsonOption = False,
) -> None:
    """List the catalogue's names, which a scenario takes as its source."""
    from ..topologies import catalogue

    names = [name for name in catalogue() if word.casefold() in name.casefold()]
    if as_json:
        print_json(names)
    else:
        say("\n".join(names))


@app.command()
def show(
    source: Annotated[str, typer.Argument(help="A catalogue name, such as sndlib/germany50.")],
    as_json: JsonOption = False,
) -> None:
    """Show a substrate's nodes and links."""
    from ..topologies.loader import read_substrate

    substrate, notices = read_substrate(source)
    for notice in notices:
        tell(f"note: {notice}")
    neighbours = {
        node.name: [
            e for link in substrate.links_at(node.name) for e in link.ends if e != node.name
        ]
        for node in substrate.nodes
    }
    counts = {"nodes": len(substrate.nodes), "links": len(substrate.links)}
    if as_json:
        print_json(counts | {"neighbours": neighbours})
    else:
        print_table(
            ("node", "neighbours"), ((n, ", ".join(near)) for n, near in neighbours.items())
        )
        say(f"\n{counts['nodes']} nodes, {counts['links']} links")
