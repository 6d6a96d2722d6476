"""Equivalent sources, their fields and the operator from sources to readings."""
