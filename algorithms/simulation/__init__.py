"""Requests, departures and failures over time, without packets."""

from .loop import simulate
from .metrics import Metrics

__all__ = ["Metrics", "simulate"]
