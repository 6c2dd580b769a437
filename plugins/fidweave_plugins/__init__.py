"""Plugins that ship with FIDweave. They use only the public names of `nmrcore`."""
