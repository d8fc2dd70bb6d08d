"""What users' traces, task tables and user tables mean, as arrays for a run."""
