"""The C filters and counters, and their Python faces."""
