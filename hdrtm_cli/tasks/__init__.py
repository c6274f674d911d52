"""What a worker does with one file: the bridge between `batch` and the pixels."""
