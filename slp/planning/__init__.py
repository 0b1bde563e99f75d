"""Joins the stages: a network and options in, a checked plan out."""
