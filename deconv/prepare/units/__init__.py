"""What values are in, and the way to linear ones."""
