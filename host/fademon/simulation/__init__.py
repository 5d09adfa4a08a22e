"""Simulated channels, and an emulated board that plays them."""
