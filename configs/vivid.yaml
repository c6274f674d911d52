# The strong HDR look: open shadows, bold texture and rich colour, whatever the scene.
extends: natural
metering: scene
compression: 1
brightness: 0.44
equalise: 0.5
local_contrast: 18
most_gain: 0.6
saturation: 1.05
# Keep the faintest texture, and count larger shapes as detail.
lambda2: 0
coarse_size: 40
lambda3: 0.05
