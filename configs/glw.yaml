# The linear windowed operator of Shan et al. (2010), for comparison only.
# Its author offers his code for educational use.
operator: glw
dither: false
