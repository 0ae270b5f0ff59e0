"""Offers that choose their own MW and prices. docs/methods.md explains each stage."""
