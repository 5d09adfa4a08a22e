"""Answers questions about the past and keeps it tidy, with the heavy work in other processes."""
