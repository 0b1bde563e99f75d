"""Hardware figures in, a detection radius out.

Start with `link_budget`. `calibration` fits it to signal strengths that were measured on site.
"""
