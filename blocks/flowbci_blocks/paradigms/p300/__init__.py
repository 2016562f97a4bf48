"""The P300 speller, and its training with adapted difficulty (Noble 2024)."""
