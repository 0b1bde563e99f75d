"""The Bluesite engine: where to put Bluetooth travel-time sensors."""
