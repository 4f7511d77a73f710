"""The log on standard error, for the command and for every process that it starts.

A module writes to ``logging.getLogger(__name__)``. A program calls :func:`configure` once, and a
process that it starts calls :func:`configure` again to log at the same level. A Python script
that uses survnet as a library configures the logger ``survnet`` as it would any other.
"""

import logging
import os
from datetime import datetime

LEVEL_VARIABLE = "SURVNET_LOG_LEVEL"
"""The environment variable through which child processes learn the level."""


class _Formatter(logging.Formatter):
    """Writes the time, the level and the message, so that each record is one line."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created).astimezone()
        # Messages quote users' names, which must not start a line or steer the terminal.
        text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in record.message)
        return f"{time.isoformat(timespec='milliseconds')} {record.levelname} {text}"


def configure(level: int = logging.WARNING) -> None:
    """Log at ``level``, or in more detail if this process or its parent has asked for that."""
    inherited = os.environ.get(LEVEL_VARIABLE, "").upper()
    level = min(level, logging.getLevelNamesMapping().get(inherited) or level)
    os.environ[LEVEL_VARIABLE] = logging.getLevelName(level)
    logger = logging.getLogger("survnet")
    logger.setLevel(level)
    if not logger.handlers:
        handler = logging.StreamHandler()
        handler.setFormatter(_Formatter())
        logger.addHandler(handler)
        logger.propagate = False  # ryu-manager has a handler of its own on the root logger
