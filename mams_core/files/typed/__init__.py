"""Designs in tables that were typed, or that another program wrote."""
