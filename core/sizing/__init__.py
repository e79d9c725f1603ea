"""Least-cost sizing and reinforcement of looped networks."""
