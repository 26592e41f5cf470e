"""Our own keys, as JSON, JSON Lines, msgpack and .npz."""
