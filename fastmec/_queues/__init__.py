"""Plays slots through the queues, under a built-in dispatcher or a user's."""
