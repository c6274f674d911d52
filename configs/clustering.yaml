# The patch-clustering operator of Li et al. (2018), for comparison only.
# Its authors' code may not be adapted for a commercial product without permission.
operator: clustering
dither: false
