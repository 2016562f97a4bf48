"""Feedback: from a measure to what the person sees and hears, real or sham."""
