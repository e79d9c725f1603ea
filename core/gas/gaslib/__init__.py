"""Reads the XML files of GasLib, the public library of gas network instances."""
