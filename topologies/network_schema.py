"""The shape of a virtual network in a file."""

import ipaddress
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from .document import Strict
from .fields import Amount, Ends, Name, Names, PositiveBandwidth, Time, by_name


def _address(text: str) -> str:
    try:
        address = ipaddress.IPv4Address(text.strip())
    except ValueError:
        raise ValueError(f"expected an IPv4 address such as 10.0.0.1, found {text!r}") from None
    if address.is_multicast or address.is_loopback or address.is_reserved or address.packed[0] == 0:
        raise ValueError(f"{address} cannot be a host's address")
    return str(address)


class VirtualNodeSpec(Strict):
    cpu: Amount = 0.0
    locations: Names = Field(default_factory=list)
    address: Annotated[str, AfterValidator(_address)] | None = None


class VirtualLinkSpec(Strict):
    ends: Ends
    bandwidth: PositiveBandwidth
    penalty: Amount = 1.0
    max_delay: Time | None = None


class NetworkSpec(Strict):
    # The other keys are the scheme's options, which the scheme checks.
    model_config = ConfigDict(extra="allow")

    name: Name
    scheme: Name
    solver: Name = "fast"
    nodes: Annotated[dict[Name, VirtualNodeSpec], BeforeValidator(by_name), Field(min_length=1)]
    links: list[VirtualLinkSpec]
