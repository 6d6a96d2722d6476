"""Follow a campaign while its scan runs."""
