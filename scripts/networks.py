"""``survnet networks``"""

from typing import Annotated, Any

import typer

from .common.console import print_json, print_stdout, print_table
from .common.inputs import JsonOption
from .common.remote import API, ApiOption, CaOption, TokenOption, connect

app = typer.Typer(
    no_args_is_help=True, help="Add, list, show and remove the networks of a running controller."
)
NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="A network's name.")]


@app.command()
def add(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A scenario, or a file that has only the key `networks`."
        ),
    ],
    only: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", help="Add only the networks with these names."),
    ] = None,
    as_json: JsonOption = False,
    api: ApiOption = API,
    token_file: TokenOption = None,
    ca_file: CaOption = None,
) -> None:
    """Embed new networks and install their rules, without disturbing the others."""
    from ..controller.service.add_request import admission_json, load_admission

    client = connect(api, token_file, ca_file)
    body = admission_json(*load_admission(source, only or (), client.substrate()))
    answer = client.call("POST", "/networks", json=body)
    if as_json:
        print_json(answer)
    else:
        for network in answer["networks"]:
            _show(network)
        for name, reason in answer["rejected"].items():
            print_stdout(f"{name}: rejected: {reason}")
    raise typer.Exit(1 if answer["rejected"] else 0)


@app.command("list")
def list_(
    as_json: JsonOption = False,
    api: ApiOption = API,
    token_file: TokenOption = None,
    ca_file: CaOption = None,
) -> None:
    """List the networks, with their hosts and how many of their links are up."""
    answer = connect(api, token_file, ca_file).call("GET", "/networks")
    if as_json:
        print_json(answer)
        return
    rows = (
        (
            network["name"],
            network["scheme"],
            ", ".join(f"{name} on {host['switch']}" for name, host in network["nodes"].items()),
            f"{sum(k['state'] == 'up' for k in network['links'])} of {len(network['links'])}",
            "yes" if network["as_planned"] else "no",
        )
        for network in answer["networks"]
    )
    print_table(("network", "scheme", "nodes", ">links up", "as planned"), rows)


@app.command()
def show(
    name: NameArgument,
    as_json: JsonOption = False,
    api: ApiOption = API,
    token_file: TokenOption = None,
    ca_file: CaOption = None,
) -> None:
    """Show the switch port of each of a network's hosts, and its current paths."""
    from ..controller.service.client import url_segment

    answer = connect(api, token_file, ca_file).call("GET", f"/networks/{url_segment(name)}")
    (print_json if as_json else _show)(answer)


@app.command()
def remove(
    name: NameArgument,
    api: ApiOption = API,
    token_file: TokenOption = None,
    ca_file: CaOption = None,
) -> None:
    """Delete a network's rules and release its resources."""
    from ..controller.service.client import url_segment

    connect(api, token_file, ca_file).call("DELETE", f"/networks/{url_segment(name)}")
    print_stdout(f"{name}: removed")


def _show(network: Any) -> None:
    print_stdout(f"{network['name']} ({network['scheme']}, {network['solver']})")
    for name, host in network["nodes"].items():
        print_stdout("  {} on {switch} port {port}, as {address} and {mac}".format(name, **host))
    for link in network["links"]:
        title = "--".join(link["ends"])
        if link["state"] != "up":
            print_stdout(f"  {title} is {link['state']}, with {link['share']:.0%} of its bandwidth")
        for path in link["paths"]:
            print_stdout(f"  {title} {path['role']}: {' > '.join(path['nodes'])}")
