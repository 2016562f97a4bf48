"""Tasks for the participant, each with its trials, its scene and its score."""
