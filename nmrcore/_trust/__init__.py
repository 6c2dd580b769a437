"""How far a reconstruction can be trusted."""
