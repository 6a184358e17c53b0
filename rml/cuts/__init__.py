"""Separators, and the loop that runs them."""
