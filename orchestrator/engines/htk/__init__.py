"""The engine that drives the HTK tools."""
