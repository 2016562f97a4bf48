"""Judging EEG, mending it, and keeping bad windows and epochs out of what follows."""
