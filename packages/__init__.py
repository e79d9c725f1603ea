"""The Python packages that Mainsmith needs: finding those that QGIS lacks, and installing them into the profile.

This folder imports only the standard library, so that it works when everything else is missing.
"""
