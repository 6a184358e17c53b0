"""Models written in Python: the builder, its expressions, and arrays of them."""
