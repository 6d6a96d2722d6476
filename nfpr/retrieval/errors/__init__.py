"""Which error terms the readings speak for, and how well they are then known."""
