"""The interior-point stage, which gives GSMO a start that it seldom has to improve."""
