# The global photographic operator of Reinhard et al. (2002), re-implemented.
operator: reinhard
key: 0.18
estimate_key: false  # true estimates the key and the white point, as the HDR Toolbox does
dither: false
