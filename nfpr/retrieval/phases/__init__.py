"""Solvers for the phases of the groups."""
