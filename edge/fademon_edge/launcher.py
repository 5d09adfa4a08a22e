#!/usr/bin/python3 -B
"""`fademon-edge` on a board. It is copied beside the packages, which is how Python finds them."""

from fademon_edge.cli import main

if __name__ == "__main__":
    main()
