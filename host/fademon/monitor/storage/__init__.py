"""history.db: what it holds, and how that is written, read back, rolled up and expired."""
