"""The OUT folder and the result files in it."""
