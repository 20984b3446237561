"""Waves and seas fitted to measurements."""
