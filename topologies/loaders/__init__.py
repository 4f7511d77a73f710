"""Build the model from a user's files.

A loader takes a *spec*, which is one section of a file after ``schema`` has checked it. It resolves
the names in the spec, opens the files that it refers to, fills in defaults, and returns objects of
``model``. It does so inside ``Document.at``, so that every error gets its file and line. A *source*
is a catalogue name or a topology file that a substrate or a network is read from.

Start reading at ``build_scenario`` in ``scenario.py``, which calls the loader of each section.
"""
