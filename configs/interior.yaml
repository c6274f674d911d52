# A bright, crisp room, with neutral walls and the view through its windows kept.
extends: natural
metering: scene
compression: 1
neutralise: 0.9
brightness: 0.62
whites: 0.3
blacks: -0.7
# Plain walls would look dirty with any bolder detail.
most_gain: 0.21
lambda3: 0.025
