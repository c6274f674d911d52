operator: wls                 # The tone-mapping method
exposure: 0.0                 # Brighten or darken, in stops
contrast: 1.0                 # Overall contrast; 1 leaves it as it is
saturation: 1.0               # Strength of colour; 0 gives grey
temperature: 6500.0           # The light to make neutral, in kelvins
tint: 0.0                     # How green that light is; below 0, how magenta
view: ""                      # An OpenColorIO view to use in place of the operator, such as aces
display: ""                   # The view's display, if not the config's sRGB one
ocio: ""                      # The OpenColorIO config, if not $OCIO or the built-in ACES one
sequence_radius: 6            # --sequence smooths over this many frames each way
sequence_trend: 0.4           # How much of a slow change in light is kept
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
dither: false                 # Dither 8-bit output, so that skies do not band
gain_map: false               # Write an Ultra HDR JPEG, which also holds the HDR scene
hdr: false                    # Write PQ for HDR displays, in AVIF, JPEG XL or PNG
metadata: all                 # What to copy of the source's EXIF, XMP and IPTC
