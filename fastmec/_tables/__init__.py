"""Reads a table from a file in any usual form. It does not know what the table means."""
