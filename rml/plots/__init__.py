"""Plots, through the matplotlib extra. Each function returns a figure, and draws into `ax` if it gets one."""

from rml.plots.experiments import comparison, gaps, profile, sizes
from rml.plots.runs import cut_rounds, progress
from rml.plots.sets import frontier, grouping, kernel

__all__ = ["comparison", "cut_rounds", "frontier", "gaps", "grouping", "kernel", "profile", "progress", "sizes"]
