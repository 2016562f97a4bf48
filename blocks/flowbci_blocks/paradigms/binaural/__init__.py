"""Binaural beats against sham (Capelli and Donati 2025): cutting and comparing the blocks."""
