"""What the controller makes of a failure or a repair, as pure functions of plans."""

from .heal import heal, restore
from .state import State

__all__ = ["State", "heal", "restore"]
