"""Sort names by the value of the numbers in them, as people do."""

import re


def natural_key(text: str) -> list[tuple[int, str]]:
    """Return a key that sorts ``n2`` before ``n10``."""
    parts = re.split(r"([0-9]+)", text)
    return [(len(part) * (index % 2), part) for index, part in enumerate(parts)]
