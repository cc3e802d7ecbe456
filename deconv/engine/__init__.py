"""The one way through a run: options, a plan, jobs to fit, and a conclusion."""
