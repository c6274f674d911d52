# A bright, crisp room, with neutral walls and the view through its windows kept.
extends: natural
metering: scene
compression: 1
neutralise: 0.9
brightness: 0.69
whites: 0.3
blacks: -0.3
# Plain walls get no more than a camera's contrast, or they would look dirty.
most_gain: 0.21
