"""The paper's formulations, kept for comparison."""
