"""Plans of the least makespan. `search.least_makespan` is the way in."""
