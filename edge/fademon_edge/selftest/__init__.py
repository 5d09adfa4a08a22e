"""`fademon-edge selftest` and `inspect`: what only a real board can show."""
