"""Spectra, bands, and the amplitude at one frequency."""
