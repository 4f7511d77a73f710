"""``survnet networks``"""

from typing import Annotated, Any

import typer

from .common.console import print_json, print_table, say
from .common.inputs import JsonOption
from .common.remote import API, ApiOption, AuthorityOption, TokenOption, connect

app = typer.Typer(
    no_args_is_help=True, help="Add, list and remove a running controller's networks."
)
NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="A network's name.")]


@app.command()
def add(
    source: Annotated[
        str, typer.Argument(metavar="FILE", help="A scenario, or a file with its `networks` alone.")
    ],
    only: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Add just these of them.")
    ] = None,
    as_json: JsonOption = False,
    api: ApiOption = API,
    token_file: TokenOption = None,
    authority: AuthorityOption = None,
) -> None:
    """Embed, install and store networks, while the others carry on."""
    from ..controller.service.add_request import admission_json, load_admission

    client = connect(api, token_file, authority)
    body = admission_json(*load_admission(source, only or (), client.substrate()))
    answer = client.call("POST", "/networks", json=body)
    if as_json:
        print_json(answer)
    else:
        for network in answer["networks"]:
            _show(network)
        for name, reason in answer["rejected"].items():
            say(f"{name}: rejected: {reason}")
    raise typer.Exit(1 if answer["rejected"] else 0)


@app.command("list")
def list_(
    as_json: JsonOption = False,
    api: ApiOption = API,
    token_file: TokenOption = None,
    authority: AuthorityOption = None,
) -> None:
    """List the networks."""
    answer = connect(api, token_file, authority).call("GET", "/networks")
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
    authority: AuthorityOption = None,
) -> None:
    """Show where a network's hosts are plugged in, and the paths that it has now."""
    from ..controller.service.client import url_segment

    answer = connect(api, token_file, authority).call("GET", f"/networks/{url_segment(name)}")
    (print_json if as_json else _show)(answer)


@app.command()
def remove(
    name: NameArgument,
    api: ApiOption = API,
    token_file: TokenOption = None,
    authority: AuthorityOption = None,
) -> None:
    """Take a network's rules out, and give its reservations back."""
    from ..controller.service.client import url_segment

    connect(api, token_file, authority).call("DELETE", f"/networks/{url_segment(name)}")
    say(f"{name}: removed")


def _show(network: Any) -> None:
    say(f"{network['name']} ({network['scheme']}, {network['solver']})")
    for name, host in network["nodes"].items():
        say("  {} on {switch} port {port}, as {address} and {mac}".format(name, **host))
    for link in network["links"]:
        title = "--".join(link["ends"])
        if link["state"] != "up":
            say(f"  {title} is {link['state']}, with {link['share']:.0%} of its bandwidth")
        for path in link["paths"]:
            say(f"  {title} {path['role']}: {' > '.join(path['nodes'])}")
