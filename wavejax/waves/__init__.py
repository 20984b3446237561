"""What a wave is: its interface, its concrete forms, status, dispersion and limits."""
