"""Our folders hold each layer twice, as GeoJSON and in the GeoPackage. Read the edited copy."""

from collections.abc import Sequence
from pathlib import Path

from beaconplan.ingest.common.features import Layer, read_layers_of
from beaconplan.model.notices import Notice
from beaconplan.model.result_folder import PACKAGE, PROJECT, earlier_summary, is_edited
from beaconplan.model.settings import Settings
from beaconplan.runtime.errors import InputError


def current_layers(
    paths: Sequence[Path], names: Sequence[str], settings: Settings
) -> tuple[list[Layer], list[Notice]]:
    """The layers in the files, with those of these ``names`` read from the edited copy."""
    layers, warnings = [], []
    for path in paths:
        for layer in read_layers_of(path, settings, tables=True):
            name = layer.name if path.name == PACKAGE else path.stem
            current, notices = current_copy(path, name) if name in names else (path, [])
            if current == path:
                layers.append(layer)
            else:
                layers += [x for x in read_layers_of(current) if x.name.split()[0] == name]
            warnings += notices
    return layers, warnings


def current_copy(path: Path, layer: str) -> tuple[Path, list[Notice]]:
    """The file to read a layer from: ``path``, unless only its twin in the folder was edited.

    Raises
    ------
    InputError
        If both were edited, since each then lacks the edits of the other.
    """
    summary = earlier_summary(path.parent)
    both = [path.with_name(name) for name in (f"{layer}.geojson", PACKAGE)]
    present = [each for each in both if each.name in summary.get("files", ()) and each.is_file()]
    edited = [each for each in present if is_edited(each, summary, layer)]
    if path not in present or not edited:
        return path, []
    if len(edited) > 1:
        raise InputError(
            f"the {layer} were edited both in {edited[0]} and in {edited[1]}: move the file that "
            "does not count out of the folder, and pass the other"
        )
    warnings = _project_warning(edited[0], len(summary.get("levels", ())))
    if edited[0] != path:
        text = (
            f"The {layer} were edited in {edited[0].name}, so they were read from there, not "
            f"from {path.name}."
        )
        warnings.append(Notice("edited_copy", text))
    return edited[0], warnings


def _project_warning(edited: Path, levels: int) -> list[Notice]:
    """The projects of release 0.1.0 filter GeoJSON by level, and QGIS loses edits in those."""
    project = edited.with_name(PROJECT)
    subset = f"{edited.name}|subset".encode()
    if levels < 2 or not project.is_file() or subset not in project.read_bytes():
        return []
    text = (
        f"{project} opens {edited.name} once for each level, and saving one level there can undo "
        "the edits of another. Check that all yours are in the result, and edit its "
        "project instead."
    )
    return [Notice("edits_at_risk", text)]
