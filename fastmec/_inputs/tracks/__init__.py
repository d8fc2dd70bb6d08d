"""Readers of the formats that record movement. Each gives `Tracks`."""
