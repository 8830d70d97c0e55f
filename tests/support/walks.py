"""A made-up hall with beacons and a route, to walk in."""

from functools import cache

from shapely import box

from beaconplan.model.plan import Beacon
from samples import walk
from tests.support.models import building, level

UUID = "6f1c2a30-7b44-4c1e-9d55-0a1b2c3d4e5f"
HALL = building(level(box(0, 0, 36, 16)))
HUNG = tuple(
    Beacon(f"B{i}{j}", 0, "", 3 + 10 * i, 2 + 6 * j, 2.6, 2.6, uuid=UUID, major=1, minor=3 * i + j)
    for i in range(4)
    for j in range(3)
)
_ZIGZAG = [
    (2 + 6.4 * i, 2.5 + 3.7 * (j if i % 2 == 0 else 3 - j)) for i in range(6) for j in range(4)
]
ROUTE = tuple(walk.Stop(n, 0, round(x, 1), round(y, 1)) for n, (x, y) in enumerate(_ZIGZAG, 1))


@cache
def walked(hung=HUNG, route=ROUTE, **how):
    return walk.walk(HALL, hung, route, **how)


def saved(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def beacon_list(folder, beacons=HUNG):
    rows = (f"{b.id},{b.x},{b.y},{b.height},{b.uuid},{b.major},{b.minor},{b.mac}" for b in beacons)
    return saved(folder / "list.csv", "\n".join(["id,x,y,height,uuid,major,minor,mac", *rows]))


def point_list(folder, route=ROUTE):
    rows = (f"{stop.point},{stop.x},{stop.y}" for stop in route)
    return saved(folder / "points.csv", "\n".join(["point,x,y", *rows]))
