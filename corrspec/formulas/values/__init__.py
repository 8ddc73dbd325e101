"""What a formula works out to, in many trials at once."""
