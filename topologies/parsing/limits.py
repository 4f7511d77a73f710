"""Limits on the size of an input. All are well above real use."""

from ..errors import InputError

MAX_BYTES = 64 * 2**20
MAX_VALUES = 2_000_000
MAX_DEPTH = 40
MAX_NODES = 20_000
MAX_LINKS = 100_000

TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"
TOO_MANY = f"more than {MAX_VALUES:,} values"


def check_values(name: str, count: int) -> None:
    """Refuse a file with too many values before it is parsed.

    ``count`` is a quick estimate, such as the number of separators in the text.
    """
    if count > MAX_VALUES:
        raise InputError(f"{name}: {TOO_MANY}")
