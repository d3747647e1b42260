"""The error for using a learner before `fit`."""

from sklearn.exceptions import NotFittedError

from prescriptive.errors import InputError


class NotFitted(InputError, NotFittedError):  # type: ignore[misc]
    """Caught as either this package's error or scikit-learn's."""
