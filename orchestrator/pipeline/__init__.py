"""Whole runs: from a corpus and settings to a finished OUT folder."""
