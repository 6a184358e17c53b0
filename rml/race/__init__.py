"""The board, the schedule and the workers. The race knows no method by name."""
