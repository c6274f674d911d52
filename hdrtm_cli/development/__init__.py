"""Raw development: from a sensor's samples to linear Rec.709. Nothing here reads files.

Start at `develop.develop`. Pictures in this package are planes first: planes × H × W.
"""
