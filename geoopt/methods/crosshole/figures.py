"""The velocity log of level shots."""

from geoopt.core.results import Inversion
from geoopt.models.tomogram.drawing import HEIGHT
from geoopt.models.tomogram.figures import velocity_unit
from geoopt.report import theme
from geoopt.report.blocks import Chart


def log_chart(inversion: Inversion) -> Chart:
    model, (factor, unit) = inversion.model, velocity_unit(inversion)
    velocity, low, high = (factor * model[name] for name in ("velocity", "low", "high"))
    figure = theme.figure(f"Velocity ({unit})", "Depth (m)", height=HEIGHT)
    bars = {"array": high - velocity, "arrayminus": velocity - low, "thickness": 1}
    figure.add_scatter(x=velocity, y=model["z"], error_x=bars, mode="lines+markers", name="Log")
    figure.update_yaxes(autorange="reversed")
    return Chart("Velocity log", figure, "Distance over time at each level, with 95 % intervals.")
