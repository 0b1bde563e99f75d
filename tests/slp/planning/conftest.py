import pytest

from tests.street_maps import way, write_map


@pytest.fixture(scope="session")
def grid_map(tmp_path_factory):
    """Three streets run east and three avenues north, 1.5 km apart. A quiet lane leaves the corner."""
    marks = (0, 1500, 3000)
    kinds = ("primary", "secondary", "primary")
    ways = [
        *(
            way(*((x, y) for x in marks), name=f"{name} Street", highway=kind, lanes=4)
            for y, name, kind in zip(marks, ("South", "Middle", "North"), kinds, strict=True)
        ),
        *(
            way(*((x, y) for y in marks), name=f"{name} Avenue", highway=kind, lanes=4)
            for x, name, kind in zip(marks, ("West", "Centre", "East"), kinds, strict=True)
        ),
        way((3000, 3000), (4500, 3000), name="Quiet Lane", highway="residential"),
    ]
    return write_map(tmp_path_factory.mktemp("grid"), ways)
