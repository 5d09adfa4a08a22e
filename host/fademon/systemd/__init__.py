"""Runs the host as a systemd service. docs/host.md describes it."""
