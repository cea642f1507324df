"""A user's corrections: how they are stored, and how they are laid over any later result."""
