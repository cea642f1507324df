"""What each command does between reading its input and publishing, as a function."""
