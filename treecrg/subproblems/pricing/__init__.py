"""Pricers: each finds the cheapest columns of one kind of block."""
