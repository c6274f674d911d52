# A bright, clean room, with the view through its windows kept.
extends: natural
metering: scene
compression: 1
neutralise: 0.8
brightness: 0.7
shadows: 1
highlights: -0.45
local_contrast: 12
equalise: 1
coarse_size: 100
