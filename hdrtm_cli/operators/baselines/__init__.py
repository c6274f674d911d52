"""Other authors' operators, for comparison. Each module has one `render`."""
