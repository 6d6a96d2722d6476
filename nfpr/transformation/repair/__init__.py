"""What went wrong on the range: found from the scan, named, and repaired where that is safe."""
