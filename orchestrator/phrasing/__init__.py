"""Cutting long recordings, with their transcripts, into phrases that any recipe can train on and align."""
