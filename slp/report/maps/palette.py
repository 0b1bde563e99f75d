"""The colours of the pages. The QGIS styles repeat those of the verdicts."""

# Blue, amber and red differ for colour-blind readers; shapes and dashes say the same again.
VERDICTS = ("pass", "warn", "fail")
VERDICT_COLOURS = dict(zip(VERDICTS, ("#1565c0", "#e08a00", "#c62828"), strict=True))
LAND, BUILDING, RAILWAY = "#f7f6f2", "#d5d0c6", "#8d8d96"

# Least important first, the order of drawing. Class: colour, least width (px), true width (m).
ROAD_LOOKS = {
    "local": ("#dad8d1", 0.6, 5),
    "tertiary": ("#c4c2bb", 1.0, 7),
    "secondary": ("#aeaca6", 1.3, 8),
    "primary": ("#96948f", 1.7, 9),
    "trunk": ("#7f7e7b", 2.0, 10),
    "motorway": ("#6b6b6b", 2.2, 11),
}
