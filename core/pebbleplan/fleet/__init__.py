"""Runs a plan on robots that keep no common clock: the dispatcher, schedules and vehicle orders."""
