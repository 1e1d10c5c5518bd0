"""Writing a certificate, and checking one. The check shares no code with the methods."""
