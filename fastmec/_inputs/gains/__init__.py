"""A channel gain for each slot and user, from a file."""
