"""The `wavejax` command: arguments and printing only."""
