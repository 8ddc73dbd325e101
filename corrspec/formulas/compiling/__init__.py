"""From a formula's tree to code, and what that code sees while it runs."""
