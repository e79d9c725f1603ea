"""Fictional networks, generated from a seed."""
