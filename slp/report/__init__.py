"""Plan folders, maps, charts and pages."""
