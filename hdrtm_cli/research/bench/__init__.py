"""Operators side by side: scores, times, tables, the HTML report and its ratings."""
