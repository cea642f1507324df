"""Forced alignment: units, the graphs of what may have been said, and the search through them."""
