"""The tolerances that decide what is feasible, proved or safe to hand to a solver. docs/numerics.md explains them."""

FEASIBLE = 1e-6
"""The violation, relative to a row's terms, up to which a point counts as feasible. It is the solvers' own."""
CLEAN = 1e-8
"""The most that a row may be missed by where no solver's tolerance excuses it."""
ROUNDING = 1e-11
"""The same as FEASIBLE, for a point that no solver has touched. Newton steps repair a larger violation."""
INFEASIBLE = 1e-9
"""Presolve calls a row infeasible only if it misses by FEASIBLE plus this share of its terms."""
DOMAIN_EDGE = 1e-9
"""A root's argument may be negative by this much, as a sum that should be 0 often is, and then counts as 0."""
DISPROVED = 1e-5
"""A bound that a checked point beats by this share, and by the gap, was wrong."""
LEAST_GAP = 1e-6
"""No smaller gap is asked of a bound: as a share of an objective under 1, or of its range where it is all but 0."""
TINY_TERM = 1e-5
"""A solver knows a continuous term only to within DROPPED, which under this size is more than the usual gap."""

EPSILON = 2.0**-52
EXACT_BELOW = 2.0**53
"""Floats hold every whole number up to here."""
CANCELLED = 1e-14
"""A sum this small beside its addends is the rounding error of a true zero."""
SUMMED = 1e-13
"""The share of its terms by which rounding may move a sum."""
TYPED = 1e-11
"""Two numbers of a file that differ by this share count as the same one, printed to twelve digits."""
SAME_VALUE = 1e-11
"""A recomputed bound this close to the LP's value confirms that value."""

DROPPED = 1e-9
"""Solvers drop a coefficient under this."""
UNSEEN_COST = 1e-7
"""A solver takes a reduced cost under this for 0."""
SMALLEST_COEFFICIENT, LARGEST_COEFFICIENT = 2.0**-20, 1e14
"""rml's own rows keep to this range: a thousand times what is dropped, and a tenth of what HiGHS refuses."""
LARGEST_BIG_M = 1e5
"""A binary that is off by a solver's 1e-6 lets a row with this big-M be off by 0.1."""
RISKY = 1e5
"""With terms beyond this, or coefficients that span it, a solver's word is checked by a second route."""
RELIABLE_MAGNITUDE = 1e9
"""Products beyond this draw a warning: solvers' absolute tolerances stop making sense there."""
LARGEST_DERIVED_BOUND = 1e12
"""A defined variable gets no larger bound: beyond this a float no longer resolves a solver's tolerances."""

ROOM = 1e-7
"""The share by which the row of a proved bound is loosened, so that rounding cannot cut the optimum off."""
