"""The page: sections in a template, with its style, script and data inside it."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2

from . import palette
from .map_data import STROKES
from .map_labels import FONT_SIZE
from .sections import Section
from .tables import Row

_MOST_ROWS = 500


def render_page(sections: Mapping[str, Section]) -> str:
    """Return the page. Each section's key is what the names of its downloads begin with."""
    template, style, script = (
        files(__package__).joinpath(f"page.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"cell": _cell, "columns": _columns, "plain": asdict}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(template).render(
        sections=sections,
        style=style,
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        look={
            "strokes": STROKES,
            "outcomes": palette.OUTCOMES,
            "fontSize": FONT_SIZE,
            "ink": palette.INK,
            "soft": palette.SOFT,
            "grey": palette.GREY,
            "red": palette.RED,
        },
        most_rows=_MOST_ROWS,
        version=version("survnet"),
    )


def _columns(rows: Sequence[Row]) -> dict[str, bool]:
    """Return the columns that are not empty, and whether each holds numbers."""
    kinds = {key: {type(row[key]) for row in rows} - {type(None)} for key in rows[0]}
    return {key: found <= {int, float} for key, found in kinds.items() if found}


def _cell(value: Any, key: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if key.endswith("_ms"):
            return f"{value:.1f}"
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "" if value is None else str(value)
