"""Keys, roles and the separation of businesses."""
