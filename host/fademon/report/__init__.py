"""One or several Summaries as a self-contained page, or as CSV files."""

from fademon.report.files import write_curves, write_report
from fademon.report.page import render_report

__all__ = ["render_report", "write_curves", "write_report"]
