"""The perceptual sparse codec of Xie et al. docs/codec.md gives the file layout."""
