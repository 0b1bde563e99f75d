import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from slp.errors import InputError
from slp.report.maps.palette import BUILDING, VERDICT_COLOURS
from slp.report.maps.picture import draw_plan


def pixels(path, colour):
    return (abs(imread(path)[..., :3] - to_rgb(colour)).max(axis=2) < 0.01).sum()


def test_draws_every_verdict_and_zooms_in(plan, tmp_path):
    whole = draw_plan(plan, tmp_path / "whole.png")
    assert all(pixels(whole, colour) > 200 for colour in VERDICT_COLOURS.values())
    close = draw_plan(plan, tmp_path / "close.png", plan.zones.geometry[0].bounds)
    assert pixels(close, BUILDING) > 1000 > pixels(whole, BUILDING)


def test_no_crs_no_picture(unplaced, tmp_path):
    with pytest.raises(InputError, match="--crs"):
        draw_plan(unplaced, tmp_path / "plan.png")
