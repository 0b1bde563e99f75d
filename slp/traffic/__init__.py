"""A network in; the same network out, with each link's volume, travel time and COV, and with routes.

Each value is labelled with its source. Start with `link_traffic`, which runs `modelled` and then `measured`.
"""
