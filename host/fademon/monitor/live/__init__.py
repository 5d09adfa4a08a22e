"""Takes in blocks as boards send them, on one thread, and keeps each link's present state."""
