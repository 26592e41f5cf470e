"""What a layout says of how to drive it. No solver reads this, but orders and schedules do."""
