"""Stored results as self-contained HTML pages. No score is computed here."""

from evoforecast.report.pages import write_cleaning_page, write_comparison, write_forecast_page, write_report
from evoforecast.report.wording import verdict

__all__ = ["verdict", "write_cleaning_page", "write_comparison", "write_forecast_page", "write_report"]
