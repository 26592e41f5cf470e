"""The layouts that operators of robot fleets keep."""
