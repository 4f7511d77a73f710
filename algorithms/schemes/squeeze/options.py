"""The options of ``squeeze``, and the transmission modes that they allow."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from ....topologies.parsing.strict_model import StrictModel
from ....topologies.parsing.units import parse_amount, parse_bandwidth, parse_length, parse_spectrum
from ....topologies.schema.fields import Percentage, PositiveAmount
from ...plans.model import Optics
from ...scheme import TimedOptions
from ...spectrum import SLOT

_FIXED_GRID = 50.0
# Gbit/s, GHz and km, from the public repository jiahengxiong/CND_project. They are no vendor's.
_DEFAULT_TABLE = (
    *((100, 50, 3000), (200, 50, 900), (300, 50, 100)),
    *((200, 75, 3000), (300, 75, 1800), (400, 75, 600)),
    *((300, 100, 4700), (400, 100, 2500), (500, 100, 1300)),
    *((600, 100, 700), (700, 100, 400), (800, 100, 150)),
)


def _rate(value: Any) -> float:
    """Return Mbit/s. Transponders go by Gbit/s, so that is what a bare number is here."""
    try:
        return parse_amount(value) * 1e3
    except ValueError:
        return parse_bandwidth(value)


def _above_zero(number: float) -> float:
    if number <= 0:
        raise ValueError("must be above zero")
    return number


class Mode(StrictModel):
    """A row of a reach table: a transponder sends ``rate`` in ``width`` as far as ``reach``."""

    # Tables also give the modulation, the baud rate and so on.
    model_config = ConfigDict(extra="ignore")

    rate: Annotated[float, BeforeValidator(_rate), AfterValidator(_above_zero)]
    width: Annotated[float, BeforeValidator(parse_spectrum), AfterValidator(_above_zero)]
    reach: Annotated[float, BeforeValidator(parse_length)]


class SqueezeOptions(TimedOptions):
    """``paths`` is how many paths between two hosts are candidates. ``exact`` starts with those.

    Without ``same_path_splits``, no two lightpaths of a virtual link take the same path.
    ``scale`` is the factor by which the switches' meters are slower than the lightpaths.
    """

    bsr: Percentage = 100.0
    max_splits: Annotated[int, Field(ge=1, le=32)] = 8
    same_path_splits: bool = True
    grid: Literal["fixed", "flexible"] = "flexible"
    transponders: Literal["fixed", "adaptive"] = "adaptive"
    reach_table: Annotated[list[Mode], Field(min_length=1, max_length=1000)] | None = None
    paths: Annotated[int, Field(ge=1, le=100)] = 20
    scale: Annotated[PositiveAmount, Field(le=1)] = 1e-4

    def optics(self) -> Optics:
        """Return the modes on this grid. A fixed transponder has each rate's longest reach only."""
        slot = SLOT if self.grid == "flexible" else _FIXED_GRID
        rows = [(mode.rate, mode.width, mode.reach) for mode in self.reach_table or ()]
        rows = rows or [(gbits * 1e3, ghz, km) for gbits, ghz, km in _DEFAULT_TABLE]
        modes = sorted({(rate, math.ceil(ghz / slot) * slot, km) for rate, ghz, km in rows})
        if self.transponders == "fixed":
            ranked = sorted(modes, key=lambda mode: (mode[2], -mode[1]))
            modes = sorted({mode[0]: mode for mode in ranked}.values())
        return Optics(tuple(modes), slot, self.max_splits, self.scale)
