"""Speech with no transcript of its own: finding its passage in a book, or recognising it."""
