"""The add-ins' functions: a table for each dialect, and what declares and draws an entry."""
