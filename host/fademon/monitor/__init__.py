"""Follows boards, keeps their history, and answers questions about it."""
