"""Notes are plain sentences. Most say what was done; one that doubts the result is marked by a word."""

WARNING = "Warning:"


def is_warning(note: str) -> bool:
    """Whether a note says that the result may be wrong."""
    return WARNING in note
