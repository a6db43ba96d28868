"""Kernels, schemes and ensembles: everything that advances a system in time."""
