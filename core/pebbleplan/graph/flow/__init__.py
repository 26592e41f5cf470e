"""A minimum-cost flow on any graph, in which an edge costs 1 or its length. Begin at `cheapest`."""
