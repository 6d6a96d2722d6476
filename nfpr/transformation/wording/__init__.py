"""Findings and figures, put into words and tables."""
