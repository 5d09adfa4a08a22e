"""Drivers that turn a Red Pitaya into a stream of samples."""
