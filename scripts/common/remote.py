"""The options of the subcommands that call a running controller."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ...controller.service.client import Client

API = "127.0.0.1:8653"
ApiOption = Annotated[
    str, typer.Option("--api", metavar="URL", envvar="SURVNET_API", help="The controller's API.")
]
TokenOption = Annotated[
    Path | None,
    typer.Option("--token-file", metavar="FILE", help="The API's token; else $SURVNET_TOKEN."),
]
AuthorityOption = Annotated[
    Path | None,
    typer.Option(
        "--api-ca",
        metavar="FILE",
        envvar="SURVNET_API_CA",
        help="Who signed the API's certificate.",
    ),
]


def connect(url: str, token_file: Path | None, authority: Path | None) -> "Client":
    """Return a client of the API."""
    from ...controller.service.client import Client

    return Client(url, token_file, authority)
