"""Campaigns measured on a PyBaMM physics model instead of a real cell."""
