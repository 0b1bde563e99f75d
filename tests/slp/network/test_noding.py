import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from slp.errors import InputError
from slp.network.noding import roads_from_layer
from slp.options.reading import ReadOptions
from tests.layers import layer, line

EAST, NORTH = line((-500, 0), (500, 0)), line((0, -500), (0, 500))


def joined(folder, shapes, options=None, **columns):
    return roads_from_layer(layer(folder / "roads.gpkg", shapes, **columns), ReadOptions(**options or {}))


def meetings(roads):
    """Return the sets of lines, numbered from 1, that share a vertex."""
    owner = roads.lines["road_id"].astype(int).to_numpy().repeat(roads.lines.count_coordinates())
    met = [sorted(set(owner[roads.vertex_ids == vertex].tolist())) for vertex in np.unique(roads.vertex_ids)]
    return sorted(lines for lines in met if len(lines) > 1)


def test_unsplit_lines_meet_where_they_cross(tmp_path):
    assert meetings(joined(tmp_path, [EAST, NORTH, line((-300, -300), (300, 300))])) == [[1, 2, 3]]
    assert meetings(joined(tmp_path, [EAST, NORTH], {"crossings": "separate"})) == []


@pytest.mark.parametrize("end", [0.0, 0.01, 0.4, 2.5, -0.4, -2.5])
def test_a_line_that_stops_short_or_runs_over_meets_once(tmp_path, end):
    roads = joined(tmp_path, [EAST, line((0, 500), (0, end))])
    assert meetings(roads) == [[1, 2]]
    assert roads.lines.length.tolist() == pytest.approx([1000, 500], abs=0.02)


def test_a_junction_drawn_a_little_apart_is_one(tmp_path):
    arms = [
        line((0.1, 0), (500, 0)),
        line((-500, 0), (-0.2, 0.1)),
        line((0, 0.3), (0, 500)),
        line((0.1, -1.5), (0, -500)),
    ]
    assert meetings(joined(tmp_path, arms)) == [[1, 2, 3, 4]]


def test_junctions_almost_at_one_place_become_one(tmp_path):
    roads = joined(tmp_path, [EAST, line((0, 0), (0, 500)), line((1, 0), (1, -500))])
    assert meetings(roads) == [[1, 2, 3]]


def test_gaps_are_shown_closed_or_open(tmp_path):
    shapes = [EAST, line((0, 500), (0, 2)), line((200, 500), (200, 7))]
    assert joined(tmp_path, shapes).left_out["reason"].tolist() == [
        "a gap of 2.00 m, closed",
        "a gap of 7.00 m, left open: raise --close-gaps to join it",
    ]
    assert meetings(joined(tmp_path, shapes, {"close_gaps_m": 8})) == [[1, 2], [1, 3]]


def test_a_curve_of_very_short_lines_keeps_its_length(tmp_path):
    roads = joined(tmp_path, [line((step, 0), (step + 1, 0)) for step in range(20)])
    assert roads.lines.length.tolist() == pytest.approx([1] * 20)
    assert len(np.unique(roads.vertex_ids)) == 21


@pytest.mark.parametrize(
    "mark", [{"BRIDGE": ["N", "Y"]}, {"level": [0, 1]}, {"tunnel": [0, 1]}, {"class": ["Local", "Freeway"]}]
)
@pytest.mark.parametrize("vertex", [[], [(0, 0)]])
def test_a_marked_overpass_joins_nothing_below(tmp_path, mark, vertex):
    shapes = [line((-500, 0), *vertex, (500, 0)), line((0, -500), *vertex, (0, 500))]
    assert meetings(joined(tmp_path, shapes, **mark)) == []


def test_a_bridge_joins_the_roads_at_its_ends(tmp_path):
    shapes = [EAST, line((0, 0), (0, 100)), line((0, 100.3), (0, 500)), line((200, 0.3), (200, 100))]
    assert meetings(joined(tmp_path, shapes, bridge=["no", "yes", "no", "yes"])) == [[1, 2], [1, 4], [2, 3]]


def test_end_levels_part_a_crossing_that_was_cut(tmp_path):
    arms = [line((-500, 0), (0, 0)), line((0, 0), (500, 0)), line((0, -500), (0, 0)), line((0, 0), (0, 500))]
    assert meetings(joined(tmp_path, arms, F_ZLEV=[0, 0, 0, 1], T_ZLEV=[0, 0, 1, 0])) == [[1, 2], [3, 4]]


def test_a_bare_crossing_is_an_overpass_where_all_junctions_are_drawn(tmp_path):
    marks = range(0, 700, 100)
    grid = [line(*[(x, y) for x in marks]) for y in marks] + [line(*[(x, y) for y in marks]) for x in marks]
    roads = joined(tmp_path, [*grid, line((150, 50), (150, 150))])
    assert not any(15 in lines for lines in meetings(roads))
    assert "overpass" in roads.left_out["reason"][0]


CORNERS = st.tuples(*[st.sampled_from([0, 0.01, 0.3, 2, 50, 50.2, 100])] * 2)


@settings(max_examples=10)
@given(
    st.lists(st.tuples(st.lists(CORNERS, min_size=2, max_size=4), st.integers(0, 1)), min_size=1, max_size=6)
)
def test_any_lines_give_sound_roads_or_our_error(tmp_path, drawn):
    try:
        roads = joined(tmp_path, [line(*xy) for xy, _ in drawn], bridge=[mark for _, mark in drawn])
    except InputError:
        return
    xy = shapely.get_coordinates(roads.lines.geometry.to_numpy())
    assert all(np.ptp(xy[roads.vertex_ids == vertex], axis=0).max() == 0 for vertex in roads.vertex_ids)
    assert {*roads.lines["road_id"], *roads.left_out["road_id"]} == {str(n + 1) for n in range(len(drawn))}


def test_cambridge_has_its_one_way_streets_the_right_way_round(shared):
    roads = roads_from_layer(
        shared / "data/centrelines/cambridge_ma/TRANS_Centerlines.geojson", ReadOptions()
    )
    lines = roads.lines[roads.lines["oneway"]]
    assert len(lines) == 937
    # Green Street and Franklin Street are a one-way pair.
    east = {
        name: np.median([s.coords[-1][0] - s.coords[0][0] for s in lines.geometry[lines["name"] == name]])
        for name in ("Green St", "Franklin St")
    }
    assert east["Green St"] < 0 < east["Franklin St"]
