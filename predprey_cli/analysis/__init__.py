"""Equilibria, continuation, cycles, spectra and invasion rates."""
