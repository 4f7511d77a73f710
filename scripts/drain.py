"""``survnet drain`` and ``undrain``"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from .common.console import say
from .common.remote import API, ApiOption, AuthorityOption, TokenOption, connect

if TYPE_CHECKING:
    from ..controller.service.client import Client


class Kind(StrEnum):
    LINK = "link"
    NODE = "node"


KindArgument = Annotated[Kind, typer.Argument(metavar="link|node")]
NamesArgument = Annotated[
    list[str], typer.Argument(metavar="NAME...", help="Its name, or a link's two ends.")
]


def drain(
    kind: KindArgument,
    names: NamesArgument,
    force: Annotated[bool, typer.Option("--force", help="Even if that loses packets.")] = False,
    api: ApiOption = API,
    token_file: TokenOption = None,
    authority: AuthorityOption = None,
) -> None:
    """Have a running controller move all traffic off a link or node, for maintenance."""
    client = connect(api, token_file, authority)
    name, path = _element(client, kind, names)
    client.call("PUT", path, params={"force": force})
    say(f"{kind} {name} is drained")


def undrain(
    kind: KindArgument,
    names: NamesArgument,
    api: ApiOption = API,
    token_file: TokenOption = None,
    authority: AuthorityOption = None,
) -> None:
    """Put a drained link or node back into service."""
    client = connect(api, token_file, authority)
    name, path = _element(client, kind, names)
    client.call("DELETE", path)
    say(f"{kind} {name} is no longer drained")


def _element(client: "Client", kind: Kind, names: list[str]) -> tuple[str, str]:
    """Return the name of the link or node, and its path in the API."""
    from ..controller.service.client import url_segment
    from ..topologies import InputError

    name, *more = names
    if len(more) > (kind == Kind.LINK):
        raise InputError("name one node, one link, or the two ends of a link")
    if more:
        name = client.substrate().link_between(name, *more).name
    return name, f"/drains/{kind}s/{url_segment(name)}"
