operator: "khan-pq"           # The tone-mapping method
exposure: 0.0                 # Brighten or darken, in stops
contrast: 1.0                 # Overall contrast; 1 leaves it as it is
saturation: 1.0               # Strength of colour; 0 gives grey
layer: ""                     # The EXR layer, part or channel to map
colorspace: auto              # The input's colour space
window: display               # The EXR window to output
panorama: auto                # Join the left and right edges; auto follows the file
keep_alpha: false             # Write straight alpha instead of showing it over black
max_size: 0                   # Shrink to this longer side first; 0 keeps the size
max_megapixels: 500.0         # Refuse larger inputs
format: png                   # The output's format
bit_depth: 8                  # Bits a channel, for PNG and TIFF
quality: 92                   # JPEG quality
png_compression: fast         # Speed against file size
dither: false                 # Dither 8-bit output, so that skies do not band
gain_map: false               # Write an Ultra HDR JPEG, which also holds the HDR scene
sequence_radius: 6            # --sequence smooths over this many frames each way
sequence_trend: 0.4           # Share of a slow change of light that shows
histogram_cap: 5.0            # k, a bin's limit over the mean
