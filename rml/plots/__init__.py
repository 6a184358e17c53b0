"""Plots, through the matplotlib extra. Each function returns a figure, and draws into `ax` if it gets one."""

from rml.plots.experiments import comparison
from rml.plots.runs import cut_rounds, progress
from rml.plots.sets import frontier, grouping

__all__ = ["comparison", "cut_rounds", "frontier", "grouping", "progress"]
