"""The `fademon` command. Each module imports its work lazily, to keep `--help` quick."""
