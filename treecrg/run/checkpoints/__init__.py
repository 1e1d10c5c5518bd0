"""Saving a run as it goes, and going on from it. docs/checkpoints.md describes the format."""
