"""The steps in order, the automatic choice, and the reports."""
