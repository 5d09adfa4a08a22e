"""Gets notifications to their targets, and says when it cannot."""
