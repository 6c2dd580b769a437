"""The spectrum display."""
