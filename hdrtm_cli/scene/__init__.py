"""Pictures as plain values: the Scene, colour spaces, curves, repairs, metadata. No files."""
