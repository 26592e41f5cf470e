"""Makes a layout of what is not yet pairs of ids: edges with attributes, graph objects, grids."""
