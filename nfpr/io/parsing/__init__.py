"""The parsing layer that every reader shares: text, numbers, tables and TOML."""
