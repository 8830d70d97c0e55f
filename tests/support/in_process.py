"""A stand-in for `Child` that spares a test the start of an interpreter and its imports."""

import pickle
import threading
from contextlib import AbstractContextManager
from pkgutil import resolve_name

from beaconplan.runtime.child import Parent
from beaconplan.runtime.progress import silent


def as_sent(value):
    return pickle.loads(pickle.dumps(value))


class InProcess(AbstractContextManager):
    """Calls the function here. Its arguments, answer and error are pickled, as for a child."""

    def __init__(self, function):
        self._function = resolve_name(function)

    def __exit__(self, *_):
        pass

    def send(self, *arguments):
        self._arguments = as_sent(arguments)

    def answer(self, progress=silent):
        try:
            return as_sent(self._function(Parent(progress, threading.Event()), *self._arguments))
        except Exception as error:
            raise as_sent(error) from error
