"""The EEG feature bank, its scaling, and individual frequencies."""
