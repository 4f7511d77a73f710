"""The eight built-in schemes.

A *scheme* promises that a network survives certain failures, and has several *solvers* that find
such an embedding. ``fast`` is always the default, and is a heuristic of our own. ``exact`` solves
an integer program, and the others are the published methods.

- ``unprotected``: one path for each virtual link.
- ``path``: a disjoint backup path for each virtual link, dedicated or shared.
- ``hybrid``: split links, and detours that share a backup pool.
- ``detour``: a reserved, shared detour for each hop.
- ``drone``: two disjoint copies of the whole network.
- ``covine``: the virtual network stays connected, and reroutes over its own links.
- ``spare``: the same, with spare bandwidth for all that it reroutes.
- ``squeeze``: lightpaths of which a given share survives the cut of a fibre.

Start with ``unprotected``, which is the shortest. Each scheme's ``__init__`` has its idea and its
list of solvers. No scheme imports another: what they share is in
:mod:`survnet.algorithms.embedding`, which also defines the terms.
"""
