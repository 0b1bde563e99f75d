"""A network with its traffic in; candidate sites, corridors, and the segments between sites out.

Start with `corridors`, then `checkpoints`.
"""
