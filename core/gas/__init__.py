"""Gas networks: their steady state, the search for compressor settings, and GasLib files."""
