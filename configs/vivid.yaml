# The strong HDR look: open shadows, bold texture and rich colour, whatever the scene.
extends: natural
metering: scene
compression: 1
local_contrast: 20
most_gain: 0.5
saturation: 1.05
# Keep the faintest texture.
lambda2: 0
