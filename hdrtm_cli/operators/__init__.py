"""From radiance to display codes, one module an operator."""
