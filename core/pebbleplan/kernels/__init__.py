"""How hot loops are compiled and cached, and the arrays that they exchange."""
