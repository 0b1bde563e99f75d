"""Tables of traffic counts and travel times in; values in known units out.

`slp.traffic.measured` puts them on links. Start with `counts`.
"""
