"""What the controller makes of a failure or a repair, as pure functions of plans."""

from .heal import heal, restore
from .report import Restoration, recover
from .state import State

__all__ = ["Restoration", "State", "heal", "recover", "restore"]
