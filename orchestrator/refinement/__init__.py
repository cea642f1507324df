"""Boundary models that learn from corrected files, and move the boundaries of others. Nothing here needs an engine."""
