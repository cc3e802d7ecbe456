"""Finished runs, judged against the truth or each other."""
