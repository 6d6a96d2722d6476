"""Virtual antennas and their measurement."""
