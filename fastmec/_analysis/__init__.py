"""Summaries, plots and exports of results."""
