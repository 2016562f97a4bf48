"""Continuous random-dot motion, a test of attention."""
