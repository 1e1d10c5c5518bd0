"""The log that follows a run as it goes."""
