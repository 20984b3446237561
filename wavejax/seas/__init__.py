"""Irregular seas."""
