"""A worker's processes: the supervisor, and the solving processes that it starts."""
