"""The errors of a running controller. After any of them, nothing has changed."""


class RefusedError(Exception):
    """The controller declines a change, for the reason in the message."""


class NotFoundError(RefusedError):
    """No network, link or node has that name."""


class StaleError(RefusedError):
    """The substrate changed while a network was being embedded."""


class RolledBackError(RefusedError):
    """A switch refused a rule, or the store could not be written, so the change was undone."""


class UnavailableError(Exception):
    """The controller cannot be reached, or is still waiting for its switches."""
