"""The modes that search through time."""
