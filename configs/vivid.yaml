# The strong HDR look: open shadows, bold texture and rich colour, whatever the scene.
extends: natural
metering: scene
compression: 1
brightness: 0.49
local_contrast: 18
most_gain: 0.5
saturation: 1.08
