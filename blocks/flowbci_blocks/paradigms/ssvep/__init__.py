"""The steady-state visual evoked potential: stimulus, features and brain models."""
