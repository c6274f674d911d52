"""Steady metering for the frames of a sequence. It touches no files; start at `plan.py`."""
