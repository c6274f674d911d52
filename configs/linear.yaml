# No tone mapping: exposure, clipping and the sRGB curve, and nothing else.
operator: linear
exposure: 0
dither: false
