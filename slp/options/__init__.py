"""Every option, declared once, and the config file. Flags or keywords in, checked groups out.

Each stage imports the group that it needs. Start with `groups`, which gathers those of a plan.
"""
