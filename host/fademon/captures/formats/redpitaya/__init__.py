"""Files from the Red Pitaya's streaming app."""
