"""The documents of commands on an exchange."""
