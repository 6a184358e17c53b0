"""Searches on binaries and small integers: elimination, enumeration and the bounded search."""
