# The strong HDR look: open shadows, bold texture and rich colour, whatever the scene.
extends: natural
metering: scene
compression: 1
brightness: 0.48
local_contrast: 15
most_gain: 0.27
saturation: 1.05
# Count the faintest texture as structure too.
lambda2: 0
# Bolder coarse detail would leave a rim at edges.
lambda3: 0.025
