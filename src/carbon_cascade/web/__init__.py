"""What all routes share: bodies, replies, errors and the OpenAPI document."""
