"""Make synthetic substrates, as the ``generate`` key of a scenario describes them.

A generator returns the positions of nodes in the unit square, and the links as pairs of indices
into those. The *ratio* of a graph is its number of links per node. Rings, stars and graphs with a
given link probability come from ``model/shapes.py``, because random requests use them too.

Start reading at ``substrates.py``, which picks the generator for each shape.
"""
