"""A recipe in, a Formulation out; and the map that takes its solutions back."""
