"""Merging bracketed exposures into scene radiance. Nothing here reads or writes files.

`calibration.calibrate` studies small previews, and `combine.combine` then merges the full frames.
"""
