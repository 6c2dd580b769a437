"""The desktop window: views of the models in `fidweave._models`."""
