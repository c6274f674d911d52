operator: natural             # The tone-mapping method
exposure: 0.0                 # Brighten or darken, in stops
contrast: 1.0                 # Overall contrast; 1 leaves it as it is
detail: 1.0                   # Strength of local detail; 1 leaves it as it is
saturation: 1.0               # Strength of colour; 0 gives grey
highlights: 0.0               # Lift or lower the highlights, in stops
shadows: 0.0                  # Lift or lower the shadows, in stops
metering: auto                # Expose for the scene, or take the file's 1 as white; auto follows the format
referred: auto                # Develop the input as scene light, or keep its finished look; auto follows the format
temperature: 6500.0           # The light to make neutral, in kelvins
tint: 0.0                     # How green that light is; below 0, how magenta
view: ""                      # An OpenColorIO view to use in place of the operator, such as aces
display: ""                   # The view's display, if not the config's sRGB one
ocio: ""                      # The OpenColorIO config, if not $OCIO or the built-in ACES one
sequence_radius: 6            # --sequence smooths over this many frames each way
sequence_trend: 0.4           # How much of a slow change in light is kept
compression: 0.0              # How far to open the shadows and even out scenes
neutralise: 0.0               # The share of a room's colour cast to take out
equalise: 0.75                # Strength of histogram equalisation
brightness: 0.453             # Output level of the scene's key (its mid-tone)
local_contrast: 14.0          # The gain on fine detail; 14 is the usual
most_gain: 0.32               # The limit on detail gain, in output level per stop
group: auto                   # How frames form sets: auto, all, or the number of frames in each
ev: ""                        # Each frame's exposure in stops, in the order of the frames, as in -2,0,2
align: true                   # Line up hand-held frames
deghost: true                 # Show moving things only where the middle exposure saw them
crop: false                   # Keep only the part that every frame covers
layer: ""                     # The EXR layer, part or channel to map
colorspace: auto              # The input's primaries, or curve, or both, as in rec2020-pq
window: display               # Which of an EXR's two pixel windows to output
panorama: auto                # Treat it as a 360° panorama, whose edges join; auto detects one
keep_alpha: false             # Write straight alpha instead of showing it over black
max_size: 0                   # Shrink to this longer side first; 0 keeps the size
max_megapixels: 500.0         # Refuse larger inputs
format: png                   # The output's format
bit_depth: 8                  # Bits per channel, for PNG, TIFF and JPEG XL
quality: 92                   # Quality of JPEG, WebP, AVIF and JPEG XL
png_compression: fast         # Compress PNG for speed or for size
dither: true                  # Dither 8-bit output, so that skies do not band
gain_map: false               # Write an Ultra HDR JPEG, which also holds the HDR scene
hdr: false                    # Write PQ for HDR displays, in AVIF, JPEG XL or PNG
metadata: all                 # What to copy of the source's EXIF, XMP and IPTC
working_megapixels: 0.55      # Solve the layers at this size at most; 0 means full size
solver: fast                  # The fast float32 solver, or the plain float64 one
borders: mirrored             # The solver's boundary condition
detail_penalty: l0            # The norm of the detail layer's gradient
lambda1: 0.15                 # λ1, the weight of the base's ℓ1 term
lambda2: 0.0002               # λ2, the weight of the detail's term
rho: 2.0                      # ρ at the first iteration, at both scales
iterations: 8                 # ADMM iterations
growth: 3.5                   # ρ's factor from one iteration to the next
warm_start: true              # Give strong edges to the base from the start
scales: 2                     # 1 leaves out the second scale
coarse_size: 260              # The second scale's side, as a square
resampling: bilinear          # To and from the second scale
lambda3: 0.07                 # λ3, the weight of total variation
coarse_iterations: 10         # ADMM iterations at the second scale
coarse_growth: 2.0            # ρ's factor at the second scale
enlarge: detail               # Which layer of the second scale is enlarged
bilateral: true               # Restore the enlarged layer's edges with a bilateral filter
sigma_space: 0.01             # σs, as a share of the shorter side
sigma_range: 0.05             # σr, as a share of the range
