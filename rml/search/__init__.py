"""Searches on the polynomial itself: for start solutions, and for proofs on narrow binary models."""
