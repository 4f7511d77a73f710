"""The hard family of the benchmarks: real graphs with mixed link costs and scarce bandwidth.

Each module lists the ``FAMILIES`` of one scheme. A family draws a scenario from a seed, and the
case is to embed the scenario's last network. ``optima`` has what ``exact`` proved of each seed.
"""
