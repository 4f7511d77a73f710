"""The schema of a virtual network in a file."""

import ipaddress
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from ..parsing.limits import MAX_LINKS
from ..parsing.strict_model import BadKeyError, StrictModel, missing_key
from .fields import Amount, Ends, Name, Names, Percentage, Time, VirtualBandwidth, as_node_mapping
from .source import SourceSpec

ANYWHERE = "anywhere"


def _address(text: str) -> str:
    try:
        address = ipaddress.IPv4Address(text.strip())
    except ValueError:
        raise ValueError(f"expected an IPv4 address such as 10.0.0.1, found {text!r}") from None
    if address.is_multicast or address.is_loopback or address.is_reserved or address.packed[0] == 0:
        raise ValueError(f"{address} cannot be a host's address")
    return str(address)


class VirtualNodeSpec(StrictModel):
    cpu: Amount = 0.0
    locations: Names = Field(default_factory=list)
    address: Annotated[str, AfterValidator(_address)] | None = None


class VirtualLinkSpec(StrictModel):
    ends: Ends
    bandwidth: VirtualBandwidth
    penalty: Amount = 1.0
    max_delay: Time | None = None
    bsr: Percentage | None = None


class NetworkDefaultsSpec(StrictModel):
    """Values for the nodes and links to which the network's source gives none."""

    cpu: Amount | None = None
    bandwidth: VirtualBandwidth | None = None
    penalty: Amount | None = None
    max_delay: Time | None = None


class NetworkSpec(SourceSpec):
    # The other keys are the scheme's options, which the scheme checks.
    model_config = ConfigDict(extra="allow")

    name: Name
    scheme: Name
    solver: Name = "fast"
    nodes: Annotated[
        dict[Name, VirtualNodeSpec], BeforeValidator(as_node_mapping), Field(min_length=1)
    ] = Field(default_factory=dict)
    links: list[VirtualLinkSpec] = Field(default_factory=list, max_length=MAX_LINKS)
    demands: bool = False
    locations: Name | None = None
    defaults: NetworkDefaultsSpec | None = None

    @model_validator(mode="after")
    def _source_or_inline(self) -> Self:
        if self.source is not None:
            if self.links:
                raise BadKeyError("links", "give either a source or links")
            if self.demands and self.locations is not None:
                raise BadKeyError("locations", "demands are pinned to their ends; leave this out")
            return self
        self.require_source_for("read_as", "attributes", "opposite_arcs", "demands")
        for key in ("nodes", "links"):
            if key not in self.model_fields_set:
                raise missing_key(key, self.model_extra or (), ("source",))
        for key in ("locations", "defaults"):
            if getattr(self, key) is not None:
                raise BadKeyError(
                    key, f"{key} goes with a source; else give it for each node or link"
                )
        return self
