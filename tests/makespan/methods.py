"""Settings of the search's thresholds that send any instance down one of its ways."""

METHODS = {
    "from below": {"_CROWD": 10**9, "_JAM": 10**9},
    "as a crowd": {"_CROWD": 0, "_COPIES_PER_MOVE": 10**9},
    "push-relabel alone": {"_CROWD": 10**9, "_JAM": 10**9, "_EFFORT": 0, "_COPIES_PER_MOVE": 10**9},
    "single paths": {
        "_CROWD": 0,
        "_SPREAD_EFFORT": 0,
        "_COPIES_PER_MOVE": 0,
        "_WORK_PER_COPY": 10**9,
    },
}
