"""Statistics, tables, plots and the report. Each reads only the columns that it needs."""

from rpbench.analysis.averages import geometric_mean, shifted_geometric_mean, success_rate
from rpbench.analysis.cube import view
from rpbench.analysis.hardware import MixedHardwareWarning
from rpbench.analysis.pairs import paired_comparison
from rpbench.analysis.plots import plot, save_plot
from rpbench.analysis.report import save_report
from rpbench.analysis.summary import summary_table
from rpbench.analysis.tables import render

__all__ = [
    "MixedHardwareWarning",
    "geometric_mean",
    "paired_comparison",
    "plot",
    "render",
    "save_plot",
    "save_report",
    "shifted_geometric_mean",
    "success_rate",
    "summary_table",
    "view",
]
