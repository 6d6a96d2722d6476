"""Judging the pattern: its uncertainty, its budget, and the limits that it must meet."""
