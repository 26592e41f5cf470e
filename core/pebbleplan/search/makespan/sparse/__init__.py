"""Changes a plan one pebble at a time, in memory that grows with the moves alone."""
