"""Designs as CSV, JSON and link tokens, and grids of trials."""
