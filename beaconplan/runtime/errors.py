"""The errors that callers are meant to catch. Anything else is our bug."""

OUT_OF_MEMORY = "memory ran out: raise --pixel, pick fewer --levels, or use a larger machine"


class BeaconplanError(Exception):
    """Base of every error that says what is wrong, where, and what to do."""


class InputError(BeaconplanError, ValueError):
    """An input file or a setting cannot be used."""


class OutputError(BeaconplanError, OSError):
    """The results cannot be written where they were asked for."""


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether an error, or one that led to it, is some library's way to say that memory ran out."""
    signs = (
        "bad_alloc",
        "bad allocation",
        "cannot allocate memory",
        "out of memory",
        "failed to map segment",
        "cannot map zero-fill pages",
        "can't start new thread",
        "paging file is too small",
    )
    for _ in range(20):
        if isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in signs):
            return True
        error = error and (error.__cause__ or error.__context__)
    return False
