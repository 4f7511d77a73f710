"""The unit in which spectrum is counted."""

SLOT = 12.5
"""The width of a slot in GHz, as on the flexible grid of ITU-T G.694.1."""
