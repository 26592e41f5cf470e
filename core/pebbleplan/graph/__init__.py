"""Routing on any graph: a minimum-cost flow picks the forest that the tree algorithms work on."""
