"""One module for each command: its signature, its work on a horizon, and its frames."""
