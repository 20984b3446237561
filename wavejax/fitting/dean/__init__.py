"""Dean's (1965) stream function fitted to measured waves, one at a time."""
