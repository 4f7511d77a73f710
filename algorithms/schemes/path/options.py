"""The options of ``path``, and what they promise."""

from typing import Literal, Self

from pydantic import model_validator

from ...plans.model import Promise
from ...splitting.options import SplitOptions


class PathOptions(SplitOptions):
    """``disjoint`` says what a link's primary and backup may not have in common.

    ``shared`` backups use the same bandwidth where their primaries cannot fail together. With
    ``best_effort``, whatever cannot have a protection path stays unprotected, and the plan lists
    it.
    """

    disjoint: Literal["node", "link"] = "node"
    shared: bool = False
    best_effort: bool = False

    @model_validator(mode="after")
    def _split_needs_dedicated_backups(self) -> Self:
        if self.split and (self.shared or self.best_effort):
            other = "shared" if self.shared else "best_effort"
            raise ValueError(f"the options split and {other} cannot be combined; remove one")
        return self

    def promise(self) -> Promise:
        """Return what a network with these options survives."""
        return Promise(
            links=1,
            transit_nodes=self.disjoint == "node",
            risk_groups=True,
            best_effort=self.best_effort,
        )
