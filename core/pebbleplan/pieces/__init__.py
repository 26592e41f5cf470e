"""One instance as independent pieces: split it, solve and check each piece, and merge them."""
