"""Families of functions on a boundary whose values must agree across an edge."""
