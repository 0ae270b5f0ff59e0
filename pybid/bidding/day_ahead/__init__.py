"""Offers against an operator that commits units, schedules stores or buys reserve."""
