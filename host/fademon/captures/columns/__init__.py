"""Finds the signal, its times and its unit among columns, whatever format they came from."""
