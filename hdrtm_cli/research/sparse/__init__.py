"""Sparse coding of 8 × 8 patches, shared by the SDS metric and the codec."""
