"""Site lists, poles, signals, buildings and radio readings in; points and areas out.

Start with `points`.
"""
