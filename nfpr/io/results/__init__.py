"""The files that a transformation writes."""
