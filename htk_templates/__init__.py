"""Jinja templates of the files that HTK reads."""
