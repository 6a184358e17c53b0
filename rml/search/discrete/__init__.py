"""Searches on binaries and small integers: elimination, enumeration, the bounded search and tabu search."""
