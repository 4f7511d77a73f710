"""Recovery: the hosts and paths that the controller chooses after a failure or a repair.

These are pure functions of plans, so the controller, the verifier and the simulator all run the
same code. There are two steps. :func:`restore` runs at once, and gives the broken virtual links a
path. :func:`reoptimise` runs afterwards: it shortens routes, returns links to their planned paths,
and builds new protection paths. The terms are:

- A *broken* virtual link is one that none of its own paths carries. If recovery finds no new path
  for it, it is *lost*.
- A *displaced* virtual node is one whose host has failed.
- A broken link is *adjacent* if one of its ends is displaced, and *independent* otherwise.
- A link's *worth* is what recovering it gains: 1 in the model ``fair``, and its penalty in the
  model ``priority``.
- A link's *target* is its paths in the original plan.

The problem and its published solvers are from Shahriar et al., "Generalized Recovery From Node
Failure in Virtual Network Embedding", 2017 (ReNoVatE). Equation numbers refer to that paper, except
in ``backup_pool.py``.

Start with ``steps.py``, which has the two steps, and ``state.py``, which has what they work on.

- ``solvers.py`` collects what is broken into one ``problem.py``, and passes that to ``fast.py``,
  ``exact.py``, ``paper.py`` or ``baselines.py``.
- ``fast.py`` starts with ``greedy.py``. It improves on that with ``search_kernel.py``, which works
  on ``arrays.py``, until it meets ``bound.py``.
- ``backup_pool.py`` divides the backup pools of the scheme ``hybrid``.
- ``reprotect.py`` and ``reprotect_detours.py`` build new backup paths and new detours.
- ``restoration.py`` has the public :func:`recover`.
"""

from .restoration import Restoration, recover
from .state import State
from .steps import reoptimise, restore

__all__ = ["Restoration", "State", "recover", "reoptimise", "restore"]
