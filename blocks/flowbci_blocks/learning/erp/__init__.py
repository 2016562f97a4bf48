"""Learning to tell a target's event-related potential from the others."""
