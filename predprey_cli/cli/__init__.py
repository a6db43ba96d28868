"""The command line. It calls the public API and nothing else."""
