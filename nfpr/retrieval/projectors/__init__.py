"""Ways to hold A, all behind one contract."""
