import pytest

from beaconplan import Settings
from beaconplan.ingest.common.materials import Classifier, Description, MaterialLayer


def classify(kind="wall", layers=(), settings=None, **said):
    layers = tuple(MaterialLayer(*((x,) if isinstance(x, str) else x)) for x in layers)
    return Classifier(settings or Settings()).classify(Description(kind, layers=layers, **said))


NAMES = {
    "concrete": (
        "Concrete, Cast-in-Place|Stahlbeton C30/37|Gewapend beton|Béton armé"
        "|Hormigón armado|Calcestruzzo|Betong|Teräsbetoni|Żelbet|Железобетон"
        "|鉄筋コンクリート|钢筋混凝土|ｺﾝｸﾘｰﾄ|STB200"
        "|Steel reinforced concrete|\ufeffコ\ufeffン\ufeffク\ufeffリ\ufeffー\ufeffト"
    ),
    "masonry": (
        "Brick|Masonry - Concrete Block|Kalksandstein|kalkzandsteen|Parpaing|Ladrillo"
        "|Mattoni|Tegel|Tiili|Cegła pełna|Кирпич|レンガ|砖墙|Glazed brick"
        "|Brick on Metal Stud"
    ),
    "drywall": (
        "Gypsum Wall Board|Gipskarton|Gipsplaat|Plaque de plâtre|Pladur|Cartongesso"
        "|Gipsskiva|Kipsilevy|Płyta g-k|Гипсокартон|石膏ボード"
        "|轻钢龙骨石膏板|Metal - Stud Layer|Metallständerwand"
    ),
    "wood": ("Timber|Brettsperrholz|Hout|Bois|Madera|Legno|Trä|Træ|Drewno|Дерево|木材|Douglas fir"),
    "metal": ("Steel|Stahlblech|Staal|Acier|Acero|Acciaio|Stål|Stal|Сталь|アルミ|钢板|Lead lining"),
    "glass": (
        "Glass|Isolierverglasung|00_glas_helder|Verre|Vidrio|Vetro|Lasi|Szkło"
        "|Стекло|ガラス|玻璃|Insulating glass"
    ),
    "coated_glass": (
        "Low-E glass|Wärmeschutzglas|HR++ glas|Vidrio bajo emisivo|Low-E複層ガラス|镀膜玻璃"
    ),
}
FILLINGS = (
    "Glass wool|Fiberglass Batt|Glaswolle|Glaswol|Laine de verre|Lana de vidrio"
    "|Lana di vetro|Glasull|Lasivilla|Wełna szklana|Стекловата"
    "|グラスウール|玻璃棉|Stone wool|Steinwolle|Steel studs|Metal - Firring"
    "|Steel"
)


@pytest.mark.parametrize(
    ("name", "material"), [(n, m) for m, names in NAMES.items() for n in names.split("|")]
)
def test_a_word_gives_its_class_as_layer_material_or_type(name, material):
    for said in ({"layers": [(name, 0.1)]}, {"layers": [name]}, {"type_name": name}):
        verdict = classify(**said)
        assert (verdict.material, verdict.guessed) == (material, False)
        assert repr(name) in verdict.reason


@pytest.mark.parametrize(
    "filling",
    FILLINGS.split("|"),
)
def test_wool_and_studs_leave_a_partition_drywall(filling):
    layers = [("Plasterboard", 0.0125), (filling, 0.075), ("Plasterboard", 0.0125)]
    assert classify(layers=layers)[::2] == ("drywall", False)
    assert classify(layers=[name for name, _ in layers]).material == "drywall"


@pytest.mark.parametrize(
    ("said", "material", "guessed"),
    [
        (
            {"layers": [("Plasterboard", 0.016), ("Brick", 0.09), ("Concrete", 0.2)]},
            "concrete",
            False,
        ),
        ({"layers": [("Brick", 0.015), ("Gypsum", 0.025), ("Stud", 0.1)]}, "drywall", False),
        ({"layers": [("Gypsum", 0.025), ("Lead", 0.002), ("Stud", 0.1)]}, "metal", False),
        ({"layers": [("Gypsum", 0.012), ("CLT", 0.14)]}, "wood", False),
        ({"layers": [("Gypsum", 0.012), ("XY-12", 0.2), ("Gypsum", 0.012)]}, "solid", True),
        ({"layers": [("Plaster", 0.24)]}, "solid", True),
        ({"layers": [("Default", 0.2)], "type_name": "Concrete 200"}, "concrete", False),
        ({"layers": [("Gypsum", 0.1)], "type_name": "Concrete"}, "drywall", False),
        ({"layers": ["Gypsum"], "type_name": "Concrete 200"}, "concrete", False),
        ({"layers": ["Gypsum"], "thickness_m": 0.4}, "solid", True),
        ({"layers": ["Insulation"], "thickness_m": 0.35}, "solid", True),
        ({"layers": ["Tile"], "thickness_m": 0.012}, "drywall", False),
        ({"layers": ["Aluminium", "Glass"]}, "glass", False),
        ({"layers": ["Gypsum board", "XY"], "thickness_m": 0.21}, "solid", True),
        ({"type_name": "Exterior 300 with timber cladding"}, "solid", True),
        ({"type_name": "Muro 20 enlucido de yeso"}, "solid", True),
        ({"layers": [("Insulating XY", 0.2)]}, "drywall", True),
        ({"layers": [("Lead lined gypsum board", 0.016), ("Stud", 0.09)]}, "metal", False),
        ({"layers": [("Sandwich panel PIR", 0.1)]}, "metal", False),
        ({"kind": "door", "type_name": "Stahltür T30 mit Eckzarge"}, "metal", False),
        ({"kind": "door", "layers": ["Steel door frame", "Oak"]}, "wood", False),
        ({"kind": "door", "type_name": "Holztür ohne Glas"}, "wood", False),
        ({"name": "Glass partition", "thickness_m": 0.05}, "glass", False),
        ({"thickness_m": 0.1, "load_bearing": False}, "drywall", True),
        ({"thickness_m": 0.1, "load_bearing": True}, "solid", True),
        ({"thickness_m": 0.1}, "solid", True),
        ({"thickness_m": 0.2, "load_bearing": False}, "solid", True),
        ({"kind": "door", "layers": ["Oak", "Stainless steel"]}, "wood", False),
        ({"kind": "door", "layers": ["Door - Panel", "Steel handle"]}, "wood", True),
        ({"kind": "door", "layers": [("Steel", None, "Hardware")]}, "wood", True),
        ({"kind": "door", "layers": ["Holz"], "type_name": "Tür mit Stahlzarge"}, "wood", False),
        ({"kind": "door", "type_name": "Stahltür T30"}, "metal", False),
        ({"kind": "door", "layers": ["Aluminium", "Glass"]}, "glass", False),
        ({"kind": "window", "layers": ["Holz"]}, "glass", False),
        ({"kind": "window", "layers": ["Glass, low-e"]}, "coated_glass", False),
        ({"kind": "curtain_wall"}, "glass", True),
    ],
)
def test_evidence_is_weighed_in_order(said, material, guessed):
    assert classify(**said)[::2] == (material, guessed)


def test_overrides_rank_id_then_type_then_material():
    wall = {"source_ids": ("0abc",), "type_name": "W1", "layers": [("Foo", 0.1), ("Gypsum", 0.02)]}
    tables = {"id": {"0abc": "glass"}, "type": {" w1": "metal"}, "material": {"FOO": "masonry"}}
    for expected in ("glass", "metal", "masonry", "solid"):
        assert classify(settings=Settings(overrides=tables), **wall).material == expected
        tables = dict(list(tables.items())[1:])


def test_overriding_a_skin_does_not_weaken_the_core():
    settings = Settings(overrides={"material": {"Foo": "drywall"}})
    assert (
        classify(layers=[("Foo", 0.02), ("Concrete", 0.2)], settings=settings).material
        == "concrete"
    )
    assert classify(layers=[("Foo", 0.02), ("Bar", 0.2)], settings=settings).material == "solid"
