"""Which files, to where, on which worker. Nothing here knows about pixels."""
