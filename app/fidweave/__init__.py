"""The desktop app and the command line. To script FIDweave, import `nmrcore`."""
