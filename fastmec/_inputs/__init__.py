"""Users' own traces, task tables and user tables."""
