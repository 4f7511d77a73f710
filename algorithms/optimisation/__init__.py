"""General optimisation methods, which know nothing of virtual networks.

- ``milp`` builds integer programs one constraint at a time, through PuLP. The ``exact`` solvers use
  it.
- ``lp`` builds linear and integer programs from arrays, directly in HiGHS. That is much quicker for
  the small programs that a simulation solves by the thousand.
- ``annealing`` is simulated annealing over states and moves that the caller supplies.

A *row* is a constraint and a *column* is a variable. Every program is a minimisation.
"""
