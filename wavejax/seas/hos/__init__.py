"""The high-order spectral method: its operators, its time stepper, and the flow under its surface."""
