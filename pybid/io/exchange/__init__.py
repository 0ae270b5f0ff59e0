"""Exchanges: operators' files as downloaded, and tables of offers and of prices."""
