"""What jobs are given: accepting it, keeping each layout once, and making instances of it."""
