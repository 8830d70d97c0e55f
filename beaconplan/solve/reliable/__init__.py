"""The solver for ``--purpose navigation`` and ``rooms``: it works on chances, not on a promise."""
