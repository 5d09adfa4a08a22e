"""Runs a recording through the same pipeline as a live link."""
