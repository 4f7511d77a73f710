"""What the controller makes of a failure or a repair, as pure functions of plans."""

from .restoration import Restoration, recover
from .state import State
from .steps import reoptimise, restore

__all__ = ["Restoration", "State", "recover", "reoptimise", "restore"]
