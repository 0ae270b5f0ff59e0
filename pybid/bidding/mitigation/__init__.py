"""Bidding against an operator that tests offers and mitigates those that fail."""
