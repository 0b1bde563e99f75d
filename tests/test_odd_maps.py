"""Any map, however odd, gives a sound plan or one of our own errors."""

from hypothesis import given
from hypothesis import strategies as st

import slp
from tests.street_maps import write_map

# A coarse grid makes ways meet, double back and overlap; the third number makes two nodes at one place.
point = st.tuples(
    st.sampled_from([0, 20, 700, 1400]), st.sampled_from([0, 700]), st.sampled_from([0, 0, 0, 1])
)
tags = st.fixed_dictionaries(
    {"highway": st.sampled_from(["motorway", "motorway_link", "trunk", "primary", "residential"])},
    optional={
        "oneway": st.sampled_from(["yes", "no", "-1"]),
        "junction": st.just("roundabout"),
        "tunnel": st.just("yes"),
        "bridge": st.just("yes"),
        "lanes": st.just("6"),
        "name": st.sampled_from(["A", "B"]),
    },
)
ways = st.lists(st.tuples(st.lists(point, min_size=2, max_size=4), tags), min_size=1, max_size=6)


@given(ways, st.lists(point, max_size=2), st.sampled_from(["corridors", "corridors", "links"]))
def test_odd_maps(tmp_path, ways, signals, segments):
    try:
        plan = slp.plan(write_map(tmp_path, ways, signals), sensors=4, segments=segments)
    except slp.BluesiteError:
        return
    assert len(plan.sites) <= 4
    assert 0 <= plan.summary["coverage"]["volume"] <= 1 + 1e-9
    if segments == "corridors":
        assert set(plan.sites["site_id"]) == {*plan.segments["from_site"], *plan.segments["to_site"]}
        assert plan.segments["length_m"].between(500, 5000).all()
        assert "fail" not in set(plan.segments["verdict"])
