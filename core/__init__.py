"""The engineering, in SI units. Nothing here imports QGIS or Qt."""
