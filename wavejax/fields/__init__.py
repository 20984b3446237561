"""`WaveField`, and the forms of periodic wave that implement it."""
