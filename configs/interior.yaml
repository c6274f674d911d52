# A bright, clean room, with the view through its windows kept.
extends: natural
metering: scene
compression: 1
neutralise: 0.8
brightness: 0.6
shadows: 0.5
local_contrast: 11
saturation: 0.95
