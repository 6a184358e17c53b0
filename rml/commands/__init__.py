"""What users ask for, from a model and its options to the result: one module for each command."""
