"""Each command's work on one day of an exchange, and its frames."""
