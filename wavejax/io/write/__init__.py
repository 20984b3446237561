"""Writing tables and fields."""
