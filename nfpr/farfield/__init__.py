"""The far-field pattern, its polarisation and its figures of merit."""
