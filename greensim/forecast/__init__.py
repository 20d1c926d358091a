"""Forecasters of harvests and channel gains."""
