"""Pure functions on arrays, one method per module."""
