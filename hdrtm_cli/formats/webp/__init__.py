"""WebP, which holds only SDR images."""
