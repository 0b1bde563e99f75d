"""Planning models (GMNS and TNTP) in, a `Network` out; and the saved network, which is GMNS too.

Start with `gmns`.
"""
