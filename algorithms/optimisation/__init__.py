"""General optimisation methods, which know nothing of virtual networks.

- ``milp`` builds integer programs one constraint at a time. The ``exact`` solvers use it.
- ``lp`` builds linear and integer programs from arrays. That is quicker for the small programs that
  a simulation solves by the thousand.
- ``highs`` hands an integer program to the solver HiGHS, and stops it on time.
- ``deadline`` holds the time limit of the solve that is under way, and ``alarm`` shows it to
  compiled code.
- ``annealing`` is simulated annealing over states and moves that the caller supplies.

A *row* is a constraint and a *column* is a variable. Every program is a minimisation.
"""
