"""Choosing the switches: the unit commitment, its mending for the network, and its failures."""
