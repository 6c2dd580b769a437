"""NMRPipe files, streams and series of planes."""
