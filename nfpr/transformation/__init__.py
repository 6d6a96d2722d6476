"""The main job: from a scan to a far-field pattern and a verdict."""
