# The histogram operator of Khan et al. (2018), for non-commercial research only.
# It takes file values for 179 cd/m², so the result depends on their scale.
operator: att
dither: false
