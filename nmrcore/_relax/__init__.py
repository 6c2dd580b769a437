"""Relaxation rates from a series of spectra."""
