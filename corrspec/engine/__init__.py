"""One run of a Plan, whole or in chunks, and the files that take its rows."""
