"""What the operator sees and does: the check of the electrodes, the go, and the panel of a run."""
