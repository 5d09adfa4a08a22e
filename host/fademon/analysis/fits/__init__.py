"""Distributions of irradiance over its mean, fitted to the counted histogram."""
