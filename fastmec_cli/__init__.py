"""The fastmec command."""
