"""The methods: one module a family, in NumPy, knowing no host."""
