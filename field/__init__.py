"""The Bluesite field kit: will a site work, and what a crew needs to install it."""
