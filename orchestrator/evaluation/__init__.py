"""Scoring segmentations against references."""
