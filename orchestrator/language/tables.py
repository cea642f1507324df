"""Small tables, written compactly."""


def table(text: str) -> dict[str, str]:
    """From `key>value` pairs between spaces. `_` in a value is a space."""
    return {key: value.replace("_", " ") for key, _, value in (pair.partition(">") for pair in text.split())}


def listed(text: str) -> tuple[str, ...]:
    """From items between spaces."""
    return tuple(text.split())
