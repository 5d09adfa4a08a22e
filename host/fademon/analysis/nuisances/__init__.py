"""Finds what spoils a record: noise, a wrong dark level, a change, a line, data on the beam."""
