"""A Report as people see it. Nothing here runs or decides anything."""
