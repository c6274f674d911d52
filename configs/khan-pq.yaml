# The PQ histogram operator of Khan, Aziz and Shim (2020), re-implemented.
# It takes file values for cd/m², so the result depends on their scale.
operator: khan-pq
histogram_cap: 5
dither: false
