"""Iterative solvers. Each says why it stopped."""
