"""Automatic phasing: the phase of each peak is measured, and a straight line is fitted through them."""
