# The backward-compatible tone curve of Mai et al. (2011), re-implemented.
operator: mai
dither: false
