"""Adaptive stimulation for working memory (D'Amato and Fazio 2024)."""
