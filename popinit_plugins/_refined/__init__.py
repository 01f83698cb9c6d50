"""A start made with a program's own generator and mutation. It knows no host and no space."""
