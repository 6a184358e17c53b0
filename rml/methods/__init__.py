"""The ways to a point or a bound, each named as reports name it. None imports another."""
