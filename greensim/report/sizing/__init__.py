"""A sizing as tables, figures and a page."""
