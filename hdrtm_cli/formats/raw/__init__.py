"""Camera raw files, DNG among them."""
