# The local edge-preserving operator of Gu et al. (2013), re-implemented.
# Its equations and constants are unconfirmed.
operator: lep
dither: false
