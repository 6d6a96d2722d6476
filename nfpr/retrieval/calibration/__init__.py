"""Self-calibration: the faults of a probe array, found from the observations that it took."""
