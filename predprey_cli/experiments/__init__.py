"""Cases, claims and sweeps: puts the engine and the analyses to work."""
