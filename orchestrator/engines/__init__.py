"""Two implementations of one small protocol. Engines know nothing of recipes."""
