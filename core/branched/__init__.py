"""Branched networks: where the pipes go (`trace`), and how large they are (`size`)."""
