"""What is known of a wave without a nonlinear theory: dispersion, depth response, the highest wave."""
