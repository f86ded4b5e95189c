"""Reporting the exceptions of learners that are not ours, such as a user's function or an SB3 algorithm."""

from collections.abc import Iterator
from contextlib import contextmanager

from eh_gym import InputError
from eh_gym.errors import NaNActionError, with_users_frames


@contextmanager
def users_errors(learner_name: str) -> Iterator[None]:
    """Turn what the block raises into an `InputError` that shows the user's own lines of the traceback."""
    try:
        yield
    except NaNActionError:
        raise  # `fit` reports this as divergence.
    except Exception as error:
        raise _input_error_like(error, f"{learner_name} failed with {with_users_frames(error)}") from error


def _input_error_like(error: Exception, message: str) -> InputError:
    """Return an `InputError` that also has the class and the attributes of `error`, so that a caller can catch either.

    Optuna, for example, learns that a trial was pruned from the class of its exception. Our own errors and
    `StopIteration` do not keep their class, since the code between the learner and the caller gives it a meaning.
    """
    if isinstance(error, InputError | StopIteration):
        return InputError(message)
    members = {
        "__module__": InputError.__module__,
        "__init__": Exception.__init__,
        "__str__": lambda _: message,
        "__reduce__": lambda _: (InputError, (message,)),  # Another process could not import the joint class.
    }
    for bases in ((InputError, type(error)), (type(error), InputError)):
        try:
            joint_class = type(InputError.__name__, bases, members)
            joint_error: InputError = joint_class(message)
        except TypeError:  # Some classes cannot be inherited from, or only in one of the two orders.
            continue
        vars(joint_error).update(vars(error))
        return joint_error
    return InputError(message)
