"""What the field kit and the engine share: errors, option groups, plane geometry and layer writing.

Nothing here knows about radios or plans. Start with `options`, which declares every option once.
"""
