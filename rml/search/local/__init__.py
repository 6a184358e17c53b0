"""From a point to a better or a feasible one nearby: polishing, rounding and repair."""
