"""Runs the host as a systemd service. docs/reference/host.md describes it."""
