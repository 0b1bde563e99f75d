"""The bluesite command."""
