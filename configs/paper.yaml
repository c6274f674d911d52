# The ℓ1-ℓ0 tone mapper of Liang et al. (CVPR 2018), as its authors released it.
# Every constant is spelt out, so this picture stays the same when the defaults change.
operator: published
dither: false

# S = ln(max(R, G, B) + log_offset), scaled to [0, 1]
log_offset: 1.0e-4

# First scale: S = B1 + D1
borders: periodic
detail_penalty: l0
lambda1: 0.3
lambda2: 0.003
rho: 1
iterations: 15
growth: 4  # the printed paper says 2; the release uses 4
warm_start: false

# Second scale: B1 = B2 + D2
scales: 2
shrink: 4
resampling: bilinear
lambda3: 0.1
coarse_iterations: 10
coarse_growth: 2
enlarge: base
bilateral: true
sigma_space: 0.01
sigma_range: 0.05

# V′ = fine_gain·D1^detail_exponent + coarse_gain·D2 + base_gain·B2^(1/base_gamma)
detail_exponent: 0.8
fine_gain: 1.2
coarse_gain: 1
base_gain: 0.8
base_gamma: 2.2
black_percentile: 0.5
white_percentile: 99.5
hsv_saturation: 0.6
