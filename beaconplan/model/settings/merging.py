"""The one rule by which settings from several sources become one."""

from typing import Any

from beaconplan.model.materials import LOSS_DB
from beaconplan.model.setting_table import RUN_KEYS, SETTINGS
from beaconplan.model.settings.file import as_key
from beaconplan.model.settings.following import only_stated, with_followed

Values = dict[str, Any]
"""Settings by key, as a file or the command line gives them. They are not checked yet."""

_LOCATION = {"crs", "anchor"}
_ADDING_UP = ("zone", "correction", "stated_defaults")
SIMULATED_DEFAULTS = {key: SETTINGS[key].default for key in ("exponent", "floor_loss")} | {
    f"loss.{name}": loss_db for name, loss_db in LOSS_DB.items()
}
"""The figures for which the simulation has values of its own, unless they are stated."""


def merged(under: Values, over: Values) -> Values:
    """Lay one source over another. Tables merge, zones and corrections add up, else ``over`` wins.

    A ``crs`` or ``anchor`` in ``over`` replaces both in ``under``, as each fixes the location.
    """
    under, over = _less_trial_power(under, over), _less_trial_power(over, under)
    under, over = with_origins(under), with_origins(over)
    if over.keys() & _LOCATION:
        under = {key: value for key, value in under.items() if key not in _LOCATION}
    both = under | over
    for key in under.keys() & over.keys():
        if key in _ADDING_UP:
            lower, upper = _as_list(under[key]), _as_list(over[key])
            both[key] = lower + [entry for entry in upper if entry not in lower]
        elif key != "storey":  # One such table may be given bare, and is still a list of levels.
            both[key] = _merged_tables(under[key], over[key])
    return both


def _less_trial_power(values: Values, others: Values) -> Values:
    """A calibration's ``power_dbm`` is that of its trial, and gives way to the power of a plan.

    What it measured is ``power_offset_db``, which holds at any power.
    """
    if not values.get("power_offset_db") or "shadowing" not in values or is_listing(values):
        return values
    product = others.get("product")
    keys = (
        {as_key(str(key)) for key, value in product.items() if value is not None}
        if isinstance(product, dict)
        else set()
    )
    is_stated = "power_dbm" in only_stated(with_origins(others)) and "shadowing" not in others
    if not (is_stated or "tx_power_dbm" in keys):
        return values
    return {key: value for key, value in values.items() if key != "power_dbm"}


def with_origins(values: Values) -> Values:
    """Note in a source which of its values the user stated, where the value does not show it."""
    if is_listing(values):
        return with_followed(values, is_listing=True)
    return with_followed(_with_stated_defaults(values), is_listing=False)


def is_listing(values: Values) -> bool:
    """Whether a source is a full listing that we wrote: it has every class's loss, ``open`` too."""
    return _losses(values).keys() >= LOSS_DB.keys()


def _losses(values: Values) -> Values:
    loss = values.get("loss")
    return {as_key(str(name)): db for name, db in loss.items()} if isinstance(loss, dict) else {}


def _with_stated_defaults(values: Values) -> Values:
    """Add to ``stated_defaults`` each signal figure that a source gives at its default value.

    The simulation would else take it for unset. A listing has its own ``stated_defaults``.
    """
    given = values | {f"loss.{name}": loss_db for name, loss_db in _losses(values).items()}
    stated = [key for key, default in SIMULATED_DEFAULTS.items() if given.get(key) == default]
    earlier = _as_list(values.get("stated_defaults", []))
    return values | {"stated_defaults": earlier + stated} if stated else values


def without_run_keys(values: Values) -> Values:
    """The keys of a settings file that are fields of `Settings`."""
    return {key: value for key, value in values.items() if key not in RUN_KEYS}


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _merged_tables(under: Any, over: Any) -> Any:
    """Two tables as one, however each spells the case of a name. Other values do not merge."""
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    lower = {name.casefold(): value for name, value in under.items()}
    upper = {name.casefold() for name in over}
    kept = {name: value for name, value in under.items() if name.casefold() not in upper}
    return kept | {name: _merged_tables(lower.get(name.casefold()), v) for name, v in over.items()}
