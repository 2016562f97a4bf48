"""From recordings of flicker on and off to a brain model. docs/identification.md has the method."""
