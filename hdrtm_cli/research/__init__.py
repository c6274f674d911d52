"""What only a researcher runs: comparisons and their report, metrics, and the sparse codec."""
