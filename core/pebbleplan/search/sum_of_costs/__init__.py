"""Plans of the least sum of costs. `search.least_sum_of_costs` is the way in."""
