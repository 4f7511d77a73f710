"""``survnet status``, ``health``, ``events`` and ``metrics``"""

from datetime import datetime
from typing import Annotated

import typer

from .common.console import figure, print_json, print_table, say
from .common.inputs import JsonOption
from .common.remote import API, ApiOption, AuthorityOption, TokenOption, connect


def status(
    as_json: JsonOption = False,
    api: ApiOption = API,
    token_file: TokenOption = None,
    authority: AuthorityOption = None,
) -> None:
    """Show a running controller's nodes and links, and what is left of their resources."""
    answer = connect(api, token_file, authority).call("GET", "/substrate")
    if as_json:
        print_json(answer)
        return
    for each in (*answer["nodes"], *answer["links"]):
        each["state"] += ", drained" if each["drained"] else ""
    print_table(
        ("node", "datapath id", "state", ">cpu", ">free", "lacks"),
        (
            (
                node["name"],
                node["dpid"],
                node["state"],
                figure(node["cpu"], 9),
                figure(node["free_cpu"], 9),
                ", ".join(node["lacks"]),
            )
            for node in answer["nodes"]
        ),
    )
    say()
    print_table(
        ("link", "ports", "state", ">Mbit/s", ">free"),
        (
            (
                link["name"],
                ", ".join(str(port or "?") for port in link["ports"]),
                link["state"],
                figure(link["bandwidth"], 9),
                figure(link["free_bandwidth"], 9),
            )
            for link in answer["links"]
        ),
    )


def health(
    as_json: JsonOption = False,
    api: ApiOption = API,
    token_file: TokenOption = None,
    authority: AuthorityOption = None,
) -> None:
    """Say whether a running controller is well, and what is amiss."""
    answer = connect(api, token_file, authority).call("GET", "/health")
    if as_json:
        print_json(answer)
    else:
        say("\n  ".join([answer["status"], *answer["problems"]]))
    raise typer.Exit(0 if answer["status"] == "ok" else 1)


def events(
    after: Annotated[int, typer.Option(min=0, help="Only those with a higher id.")] = 0,
    limit: Annotated[int, typer.Option(min=1, help="Only the last so many.")] = 100,
    as_json: JsonOption = False,
    api: ApiOption = API,
    token_file: TokenOption = None,
    authority: AuthorityOption = None,
) -> None:
    """List what has lately happened to a running controller."""
    client = connect(api, token_file, authority)
    answer = client.call("GET", "/events", params={"after": after, "limit": limit})
    if as_json:
        print_json(answer)
        return
    rows = (
        (e["id"], f"{datetime.fromtimestamp(e['time']):%F %T.%f}"[:-3], e["kind"], e["message"])
        for e in answer["events"]
    )
    print_table((">id", "time", "kind", "event"), rows)


def metrics(
    api: ApiOption = API, token_file: TokenOption = None, authority: AuthorityOption = None
) -> None:
    """Print a running controller's metrics, as Prometheus reads them."""
    say(connect(api, token_file, authority).call("GET", "/metrics").rstrip())
