"""Files: one module for each format, over one shared text reader."""
