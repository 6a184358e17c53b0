"""Bounds from sums of squares.

Give each monomial m a variable y(m). For a list B of monomials and a row g >= 0, the matrix [y(g·a·b)] over a and b in
B is semidefinite at every feasible point, and y(h·a) = 0 for a row h = 0 (Shor; Lasserre). `unit_box` scales the model,
`bases` chooses the lists, `moments` builds the conic program, and `certificate` turns any dual point into a safe bound.
"""
