"""``survnet report``"""

import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .common.console import print_json, print_stderr, print_stdout
from .common.inputs import JsonOption


class _Format(StrEnum):
    svg = "svg"
    pdf = "pdf"


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR", help="Folders that `run` or `sweep` has written."),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Write the page to this file. By default it is report.html, inside DIR if only "
            "one is given.",
        ),
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Export each figure into this folder.")
    ] = None,
    figure_format: Annotated[
        _Format,
        typer.Option("--format", case_sensitive=False, help="The format of exported figures."),
    ] = _Format.svg,
    tables: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Export each table as CSV into this folder.")
    ] = None,
    trials: Annotated[
        list[int] | None,
        typer.Option("--trial", metavar="N", help="Export this trial's map too. May be repeated."),
    ] = None,
    network: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show only this network on exported maps.")
    ] = None,
    x_axis: Annotated[
        str | None,
        typer.Option(metavar="AXIS", help="Draw a sweep's curves along this axis of its grid."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write one self-contained HTML page about runs and sweeps, and export its figures."""
    from ..emulation import reports

    with warnings.catch_warnings(record=True) as caught:
        files = reports.report(
            folders,
            output,
            figures=figures,
            figure_format="pdf" if figure_format == "pdf" else "svg",
            tables=tables,
            trials=trials or (),
            network=network,
            x_axis=x_axis,
        )
    for text in dict.fromkeys(str(each.message) for each in caught):
        print_stderr(f"warning: {text}")
    if as_json:
        print_json({"format": 1, "files": [str(file) for file in files]})
    else:
        for file in files:
            print_stdout(f"wrote {file}")
