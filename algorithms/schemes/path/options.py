"""The options of ``path``, and what they promise."""

from typing import Literal

from ...plans.model import Promise
from ...scheme import TimedOptions


class PathOptions(TimedOptions):
    """``disjoint`` says what a link's primary and backup may not have in common.

    ``shared`` backups use the same bandwidth where their primaries cannot fail together. With
    ``best_effort``, whatever cannot have a protection path stays unprotected, and the plan lists
    it.
    """

    disjoint: Literal["node", "link"] = "node"
    shared: bool = False
    best_effort: bool = False

    def promise(self) -> Promise:
        """Return what a network with these options survives."""
        return Promise(
            links=1,
            transit_nodes=self.disjoint == "node",
            risk_groups=True,
            best_effort=self.best_effort,
        )
