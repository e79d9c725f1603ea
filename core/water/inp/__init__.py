"""EPANET .inp files."""
