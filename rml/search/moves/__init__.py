"""Searches that move from a point to a better one: by single moves, and by whole regions."""
