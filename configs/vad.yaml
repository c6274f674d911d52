# The visual-adaptation operator of Ferradans et al. (2011), for comparison only.
# It takes file values for 179 cd/m², so the result depends on their scale.
operator: vad
dither: false
