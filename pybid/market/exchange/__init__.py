"""How an exchange clears and settles an auction."""
