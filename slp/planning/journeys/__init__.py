"""Journeys and sites in; what the optimiser must satisfy, and each journey's checked row, out.

A hop is a segment of a journey, and a chain is hops that follow on from each other. Start with `hops`.
"""
