"""Amplifiers without LSL, through BrainFlow; and the block that takes either."""
