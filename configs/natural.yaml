# The default. Its values are the declared defaults: `hdrtm map --print-config` lists them all.
operator: natural
