"""What all live sources share: time stamps, gaps, pacing and the marks of invalid data."""
