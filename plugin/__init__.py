"""The Bluesite QGIS plugin."""
