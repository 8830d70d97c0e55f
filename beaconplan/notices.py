"""Warnings: what a planner should check before trusting a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """One warning. ``code`` is stable and listed in docs/warnings.md."""

    code: str
    text: str
    source_ids: tuple[str, ...] = ()

    @property
    def message(self) -> str:
        """The text, followed by every element that it is about."""
        return self.abridged(len(self.source_ids))

    def abridged(self, most: int) -> str:
        """The text, followed by at most ``most`` of the elements."""
        if not self.source_ids:
            return self.text
        rest = len(self.source_ids) - most
        tail = f" and {rest} more" if rest > 0 else ""
        return f"{self.text} GlobalIds: {', '.join(map(str, self.source_ids[:most]))}{tail}"
