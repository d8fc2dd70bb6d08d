"""Many runs over a grid of scenarios and seeds, in processes or on a cluster."""
