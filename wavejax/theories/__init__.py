"""One module a theory: inputs in, a wave out."""
