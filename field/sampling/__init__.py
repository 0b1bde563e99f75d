"""A segment's volume and COV in; the samples that it needs, those that it will get, and a verdict out.

Start with `sample_size`; `segment_checks` applies it to a table of segments.
"""
