"""What every package may use: errors, limits, tolerances, the clock, cores and threads, compiled loops."""
