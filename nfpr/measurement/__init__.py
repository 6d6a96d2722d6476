"""Hulls, probe arrays and the scan."""
