"""Looking at a model without solving it: inspect, compare, frontier."""
