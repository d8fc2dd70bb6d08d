"""The public `Result` and `SweepResult`, which join the analysis, the advice and the plots."""
