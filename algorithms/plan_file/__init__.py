"""The plan file: a plan as JSON, which ``survnet embed`` writes and other commands read.

A file holds hosts and paths, but not the substrate or the requests, so it is always read together
with its scenario. A *fingerprint* of the substrate shows whether the two belong together. A file
that is written by hand may leave out whatever follows from the scenario.

Start with ``json_file.py``, which converts in both directions. ``schema.py`` lists the keys.
"""
