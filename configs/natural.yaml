# The default: compresses only as much as the scene needs, and leaves a good picture alone.
# Its values are the declared defaults: `hdrtm map --print-config` lists them all.
operator: natural
