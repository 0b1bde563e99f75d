import pytest


@pytest.fixture(scope="module")
def avenue(tmp_path_factory):
    """Network tables of seven nodes 500 m apart on a two-way road, busiest at its start."""
    folder = tmp_path_factory.mktemp("avenue")
    nodes = [f"n{at},{500_000 + 500 * at},5000000,10" for at in range(7)]
    links = [
        f"{way}{at},n{at + back},n{at + 1 - back},true,{volume},{0.3 - 0.04 * at:.2f},0.{at + 1}"
        for at, volume in enumerate([900, 700, 300, 100, 50, 20])
        for back, way in enumerate("ew")
    ]
    tables = {
        "node": ["node_id,x_coord,y_coord,cost", *nodes],
        "link": ["link_id,from_node_id,to_node_id,directed,volume,cov,prediction_error", *links],
        "route": ["route_id,o_node_id,d_node_id,volume,link_sequence", "1,n0,n2,9,e0;e1", "2,n5,n3,4,w4;w3"],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return folder
