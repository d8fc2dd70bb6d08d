"""Results, their summaries and their export."""
