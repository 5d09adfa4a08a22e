"""`fademon-edge run`: counts each input, judges the board's rules, and publishes to hosts."""
