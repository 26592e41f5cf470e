"""The table of modes, and the options of a solve."""
