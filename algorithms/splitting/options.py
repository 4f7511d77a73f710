"""The options of the schemes that can split a virtual link."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...topologies import InputError
from ..scheme import TimedOptions


class CandidateOptions(TimedOptions):
    """``paths`` is how many paths between two hosts ``greedy`` and ``dvine`` split a link over."""

    paths: Annotated[int, Field(ge=1, le=100)] = 6


class SplitOptions(CandidateOptions):
    """With ``split``, a virtual link may be divided among several paths."""

    split: bool = False

    @model_validator(mode="after")
    def _paths_need_split(self) -> Self:
        if "paths" in self.model_fields_set and not self.split:
            raise ValueError("the option paths applies only with split: true")
        return self

    def check_solver(self, solver: str) -> None:
        """Raise ``InputError`` if these options ask for what ``solver`` cannot do."""
        if self.split and solver == "exact":
            raise InputError(
                "solver 'exact' does not split links; use fast, greedy or dvine, or remove split"
            )
