"""The speed that a link's label names, as on the maps of the Topology Zoo."""

import re

_SONET = 51.84  # Mbit/s of OC-1; STM-1 is three times that
_CARRIERS = {"T1": 1.544, "DS1": 1.544, "E1": 2.048, "E3": 34.368, "T3": 44.736, "DS3": 44.736}
_PREFIXES = {"k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_NUMBER = r"\d{1,6}(?:\.\d{1,6}|,\d{1,2})?"
_SPEED = re.compile(
    rf"""(?<![\w.,])(?:(?P<times>\d{{1,3}})\ ?[x*]\ ?)?(?:
        (?P<optical>OC|STM)[-\ ]?(?P<level>\d{{1,4}})c?
      | (?P<carrier>(?-i:[TE]|DS)-?[13])
      | (?P<gigabits>\d{{1,3}})?\ ?(?:(?-i:GE)|GbE|Gig-?E|Gigabit\ Ethernet)
      | (?P<fast>Fast\ ?Ethernet)
      | (?:(?P<low>{_NUMBER})\ ?[-/]\ ?)?(?P<number>{_NUMBER})\ ?(?P<prefix>[kmgt])
        (?:b(?:its?)?(?:ps|/s(?:ec)?)?|(?<=(?-i:[MG])))
    )(?!\w)""",
    re.IGNORECASE | re.VERBOSE,
)


def speed_in_label(label: str) -> float | None:
    """Return the Mbit/s in a label such as ``OC-192c``, ``10GE`` or ``34-155 Mbit/s``.

    If the label names several speeds the least is returned, and if it names none, None.
    """
    speeds = (_speed(match) * int(match["times"] or 1) for match in _SPEED.finditer(label))
    return min((round(speed, 6) for speed in speeds if speed), default=None)


def _speed(match: re.Match[str]) -> float:
    if match["optical"]:
        return _SONET * int(match["level"]) * (3 if match["optical"].upper() == "STM" else 1)
    if match["carrier"]:
        return _CARRIERS[match["carrier"].replace("-", "")]
    if match["number"]:
        numbers = (float(each.replace(",", ".")) for each in match.group("low", "number") if each)
        return min(numbers) * _PREFIXES[match["prefix"].lower()]
    return 100.0 if match["fast"] else 1e3 * int(match["gigabits"] or 1)
