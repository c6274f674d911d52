# The weighted-least-squares operator of Farbman et al. (2008), re-implemented.
# Its constants are unconfirmed.
operator: wls
dither: false
