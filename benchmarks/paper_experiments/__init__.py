"""The experiments of the papers that the schemes come from, one module for each source.

A module has ``reproduce(folder, quick)``. It runs the source's experiments, writes its headline
figure into ``folder``, and returns a ``Claim`` for each published claim. With ``quick`` it runs
only enough to show that it works, and its figures mean nothing.
"""
