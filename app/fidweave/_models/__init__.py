"""The window's state, with no Qt in it. Views subscribe to these models."""
