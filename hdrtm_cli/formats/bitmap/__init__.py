"""BMP, GIF, Netpbm and the other formats that only ever hold SDR images."""
