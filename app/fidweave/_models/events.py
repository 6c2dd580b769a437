"""Subscriptions, by which views follow models."""

from collections.abc import Callable
from typing import Generic, ParamSpec

_P = ParamSpec("_P")


class Event(Generic[_P]):
    """A list of functions to call, in the order in which they subscribed."""

    def __init__(self) -> None:
        self._listeners: list[Callable[_P, object]] = []

    def subscribe(self, listener: Callable[_P, object]) -> None:
        """Call `listener` on every emission."""
        self._listeners.append(listener)

    def clear(self) -> None:
        """Forget all listeners."""
        self._listeners.clear()

    def emit(self, *args: _P.args, **kwargs: _P.kwargs) -> None:
        """Call the listeners."""
        for listener in list(self._listeners):
            listener(*args, **kwargs)
