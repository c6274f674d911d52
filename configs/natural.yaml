# The default: brings the scene into range, with a camera's contrast and colour.
# Its values are the declared defaults: `hdrtm map --print-config` lists them all.
operator: natural
