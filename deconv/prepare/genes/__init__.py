"""What gene names stand for, and which rows match a signature."""
