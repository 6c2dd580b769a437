"""Finding and loading plugins."""


def load_plugins() -> None:
    """Load every plugin once."""
