"""Stabilised nested Benders: cuts on any tree of linear blocks, of which two stages are the shallowest."""
