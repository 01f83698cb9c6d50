"""The one path from a request to a population, and the two entries that need no host."""
