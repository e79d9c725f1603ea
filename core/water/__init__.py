"""Water networks: their elements, their hydraulics and EPANET."""
