"""Classifiers and regressions, kept as plain data once they are fitted."""
