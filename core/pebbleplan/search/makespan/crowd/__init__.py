"""Plans for many pebbles that share few ways, all at once, by maximum flows."""
