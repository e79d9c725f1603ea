"""District metered areas, after Zevnik et al., "Efficient partitioning of water distribution networks"."""
