"""Confidence measures: which transcripts, words and phone classes do not fit the audio."""
