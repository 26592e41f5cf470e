"""Maps of square cells, and their scenarios."""
