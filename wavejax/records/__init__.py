"""Measurements, with no wave theory: records, units, quality control, zero crossings, sea state."""
