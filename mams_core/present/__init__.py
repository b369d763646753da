"""Designs as tables, figures, plain words and reports."""
