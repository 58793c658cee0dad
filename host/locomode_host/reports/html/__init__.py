"""The HTML reports, with one file per section. Start at `html_reports.py`."""
