import pytest
from shapely import box

import beaconplan
from tests.support.models import house, ring

ODD_STOREY = "../<script>document.title='run'</script> \"二階\" & ]]>"
ODD_ROOM = "=SUM(A1)\n<img src=x onerror=\"document.title='run'\"> '会議室'"


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    """A turned house with hostile names and a booth that falls short: its plan and its folder."""
    folder = tmp_path_factory.mktemp("odd")
    drawing = house(2, rotation_deg=25)
    drawing.georeference("EPSG:25833", 452_300, 5_736_900, turn_deg=18)
    drawing.storeys[1].Name, drawing.spaces[1].Name = ODD_STOREY, ODD_ROOM
    ring(drawing, drawing.storeys[0], 1.2, 1.2, 7, 3, type_name="Pane", layers=[("Glass", 0.02)])
    drawing.space(drawing.storeys[0], box(7, 3, 8.2, 4.2), "Booth")
    settings = beaconplan.Settings(unit_price=19.9, currency="€", spacing=3.5)
    plan = beaconplan.plan(drawing.save(folder / "house.ifc"), settings)
    beaconplan.write(plan, folder / "out")
    return plan, folder / "out"
