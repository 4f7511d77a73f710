"""The scenarios that ``example:NAME`` stands for."""
