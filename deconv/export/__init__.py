"""A finished run as the files that users ask for."""
