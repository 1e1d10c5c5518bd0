"""Checks a certificate against a model. It shares no code with the methods; see docs/certificates.md."""
