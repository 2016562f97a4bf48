"""Predictive control of the SSVEP: an observer and a planner."""
