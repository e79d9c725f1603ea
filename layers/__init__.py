"""QGIS layers to networks and back. Only this package knows field names and the units that users have."""
