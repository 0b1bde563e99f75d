"""A network and any trip table in; volumes and routes from an equilibrium assignment out.

Start with `volumes`.
"""
