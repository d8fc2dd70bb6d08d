"""All that a user is told of settings and results that may mislead."""
