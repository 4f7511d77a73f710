"""Fit users' names into the room that a figure has for them."""


def shortened(text: str, max_length: int) -> str:
    """Return ``text`` on one line. If it is too long, an ellipsis replaces its middle."""
    text, half = " ".join(text.split()), (max_length - 1) // 2
    return text if len(text) <= max_length else f"{text[:half]}…{text[-half:]}"
