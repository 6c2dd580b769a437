"""Peak tables. Importing this package registers the built-in estimators."""

from nmrcore._peaks import estimators as estimators
