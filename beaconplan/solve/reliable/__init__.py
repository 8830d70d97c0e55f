"""The solver for ``--purpose navigation`` and ``rooms``, in which each link is heard by chance."""
