"""Fade statistics for optical wireless links."""
