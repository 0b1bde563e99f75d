"""Find, install and run the engine. Nothing here imports qgis."""
