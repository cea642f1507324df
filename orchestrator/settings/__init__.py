"""Every tunable is one documented pydantic field."""
