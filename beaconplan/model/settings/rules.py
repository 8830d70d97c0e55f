"""The ``[rules]`` table: where a beacon must, should not and cannot hang."""

from beaconplan.model.settings.tables import Table


class Rules(Table):
    """The placement rules of the purposes ``navigation`` and ``rooms``."""
