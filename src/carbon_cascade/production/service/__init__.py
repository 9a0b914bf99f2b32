"""The rules for each resource of production."""
