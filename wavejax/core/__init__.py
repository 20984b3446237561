"""What every layer needs: status, results, array types, checks of inputs, optional imports, progress."""
