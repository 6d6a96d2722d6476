"""Choosing the model: the unknowns, the operator, and where the antenna is."""
