"""Tables with an edge to a row."""
