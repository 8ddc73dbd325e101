"""Works cells out: at rest, against their saved values, or in many trials."""
