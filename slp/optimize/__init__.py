"""Arrays in, chosen sites out."""
