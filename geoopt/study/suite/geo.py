"""The geo suite: every method's own problem, in a box that is drawn about the truth."""

from functools import partial

from geoopt.study.suite import recipes
from geoopt.study.suite.instances import Suite, family

_flat = partial(family, recipe=recipes.refraction)
_waves = partial(family, recipe=recipes.dispersion)
_mass = partial(family, recipe=recipes.gravity)
_holes = partial(family, recipe=recipes.crosshole)
_layers = partial(family, recipe=recipes.refractors)
FAMILIES = {
    1: _flat("refraction, 2 layers", layers=2),
    2: _flat("refraction, 3 layers, exact", layers=3, exact=True),
    3: _flat("refraction, 5 layers", layers=5),
    4: _flat("refraction, mispicks", layers=3, mispicks=True),
    5: family("refraction, dipping", recipes.dipping, layers=3),
    6: _layers("refraction, 1 uneven refractor", layers=2, nodes=10),
    7: _layers("refraction, 2 uneven refractors", layers=3, nodes=12),
    8: _waves("dispersion, 2 layers, exact", layers=2, exact=True),
    9: _waves("dispersion, 4 layers", layers=4),
    10: _waves("dispersion, free Vp, exact", layers=3, free_vp=True, exact=True),
    11: _waves("dispersion, soft layer", layers=4, family="soft layer"),
    12: _waves("dispersion, crust, 2 modes", layers=4, family="crust", modes=2),
    13: _waves("dispersion, 8 layers", layers=8),
    14: _waves("dispersion, Love, smooth ground", layers=4, wave="love", smooth=True),
    15: family("joint, 3 layers", recipes.joint, layers=3),
    16: family("joint, 5 layers", recipes.joint, layers=5),
    17: _mass("gravity, sphere", shape="sphere", regional="linear"),
    18: _mass("gravity, free shape, exact", shape="general", exact=True),
    19: _mass("gravity, 3 spheres", shape="sphere", bodies=3),
    20: _mass("gravity, 6 cylinders", shape="horizontal-cylinder", bodies=6),
    21: _mass("gravity, fault", shape="fault", regional="constant"),
    22: _mass("gravity, 2 sheets", shape="sheet", bodies=2),
    23: _mass("gravity, trapezoid, exact", shape="trapezoid", exact=True),
    24: _mass("gravity, basin", shape="basin"),
    25: _holes("crosshole, bent rays", cells="3x7", stations=6),
    26: _holes("crosshole, 96 cells", cells="8x12", stations=9, straight=True),
    27: _holes("crosshole, 288 cells", cells="12x24", stations=12, straight=True),
}
SUITE = Suite("geo", 1, FAMILIES)
