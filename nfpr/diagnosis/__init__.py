"""Antenna diagnostics from a solved scan: the aperture field and the elements' excitations."""
