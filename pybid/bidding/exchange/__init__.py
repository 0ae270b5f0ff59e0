"""Offers on an exchange: for a known auction, from history, and for a company's own plant."""
