"""Replays plans and verifies lower bounds. It shares no logic with the solvers."""
