"""Formats that list nodes and edges one by one."""
