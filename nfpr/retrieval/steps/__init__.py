"""The steps of the loop. Each improves one part of the state, or finds nothing to improve."""
