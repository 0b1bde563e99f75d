"""Roads in; a graph, candidate sites, corridors and segments out."""
