"""The user's files, turned into validated utterances."""
