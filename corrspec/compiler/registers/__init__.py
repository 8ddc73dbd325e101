"""Risk registers, as the declarations that their rows stand for."""
