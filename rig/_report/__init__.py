"""What is handed over after a run: the report, its verification, and CSV files."""

from rig._report.page import write_report

__all__ = ["write_report"]
