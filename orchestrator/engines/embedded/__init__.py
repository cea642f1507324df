"""The engine that does HTK's arithmetic in numpy and numba."""
