# A bright, clean room, with the view through its windows kept.
extends: natural
metering: scene
compression: 1
neutralise: 0.9
brightness: 0.68
highlights: -0.25
saturation: 0.95
local_contrast: 10.5
