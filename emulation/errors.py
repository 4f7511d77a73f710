"""The errors of the emulation."""


class MachineError(Exception):
    """This machine lacks a program, a privilege or memory. The message says what to do."""


class EmulationError(Exception):
    """A part of the emulated network failed unexpectedly or did not come up."""


class PlanError(Exception):
    """A plan violates its constraints, so that measuring it would mislead."""


class DilationTooLowError(EmulationError):
    """The machine is too noisy for the dilation that was tried, and needs the one in ``args``."""
