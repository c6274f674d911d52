# A bright, clean room, with the view through its windows kept.
extends: natural
metering: scene
compression: 0.8
neutralise: 0.7
brightness: 0.62
local_contrast: 11.5
equalise: 1
lambda3: 0.25
shadows: 0.5
