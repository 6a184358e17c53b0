"""Sizes past which rml refuses input. Each is far above real use and keeps a refusal quick and small."""

FILE_BYTES = 512 * 2**20
"""A file's size after unzipping."""

LINES, LINE_LENGTH = 50_000_000, 100_000_000
"""A file's lines, and the characters in one."""

NAME_LENGTH = 100_000
"""Characters."""

EXPRESSION_DEPTH = 100_000
"""Nesting of an expression tree. Writers chain a sum of n terms n deep, so this must be large."""

DEGREE = 1_000
"""Degree of one monomial."""

EXPANSION_TERMS, EXPANSION_PER_ENTRY = 1_000_000, 8
"""Term-by-term multiplications for a model's products of sums, and more for each entry of it. Past them, sums stay."""

INFINITE_BOUND = 1e20
"""A bound of this magnitude means no bound, as it does in every solver."""
