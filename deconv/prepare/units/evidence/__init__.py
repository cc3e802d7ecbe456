"""What the values themselves show of their units."""
