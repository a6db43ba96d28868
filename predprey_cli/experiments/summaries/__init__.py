"""The summaries that `--json` prints and summary.json holds."""

from .analysis import analysis_of, analysis_warnings, threshold_summary
from .common import Summary, summary, versions
from .diagram import diagram_summary
from .run import run_summary
from .sweep import sweep_summary

__all__ = [
    "Summary",
    "analysis_of",
    "analysis_warnings",
    "diagram_summary",
    "run_summary",
    "summary",
    "sweep_summary",
    "threshold_summary",
    "versions",
]
