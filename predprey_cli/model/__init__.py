"""The symbolic model, and the numbers that an experiment gives it."""
