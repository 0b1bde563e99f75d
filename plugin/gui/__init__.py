"""The menu, the toolbar and the tools' dialog. Only the QGIS desktop imports these."""
