"""`fademon-edge selftest`: what only a real board can show."""
