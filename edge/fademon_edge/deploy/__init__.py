"""What `fademon deploy` runs and installs on the board."""
