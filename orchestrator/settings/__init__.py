"""What users may set, each as one documented pydantic field."""
