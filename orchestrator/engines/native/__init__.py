"""The native engine, `--engine embedded`: HTK's arithmetic in numpy and numba."""
