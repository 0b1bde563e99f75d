from dataclasses import replace

import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame

from field.core.surroundings import Surroundings
from field.radio.link_budget import Radio
from field.sampling.sample_size import Sampling
from field.siting.checks import check_segments, check_sites
from slp.graph import OSM_CREDIT, Network, Provenance, Reading
from slp.options.groups import Options
from slp.planning.result import Outcome, Phase, PlanData
from slp.report.plan_files import write_plan

CRS, X, Y = "EPSG:32632", 300_000, 5_600_000
AWKWARD = "</script><img src=x onerror=document.title='hacked'> & \"渋谷\" $\\x$ {{7*7}}"


def point(x, y=0):
    return shapely.Point(X + x, Y + y)


@pytest.fixture(scope="session")
def awkward():
    return AWKWARD


@pytest.fixture(scope="session")
def plan():
    """A 3 km street, measured both ways over its first two kilometres."""
    nodes = GeoDataFrame(geometry=[point(1000 * n) for n in range(4)], crs=CRS)
    ends = [(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2)]
    links = GeoDataFrame(
        pd.DataFrame(ends, columns=["from_node", "to_node"]),
        geometry=[shapely.LineString(nodes.geometry[list(pair)]) for pair in ends],
        crs=CRS,
    ).assign(
        link_id=list("abcdef"),
        name=AWKWARD,
        road_class=["primary"] * 4 + ["tertiary"] * 2,
        oneway=False,
        length_m=1000.0,
        speed_kph=50.0,
        travel_time_s=72.0,
        travel_time_source="default",
        volume_vph=[2000.0, 2000.0, 400.0, 10.0, 295.0, 295.0],
        volume_source=["measured"] * 2 + ["modelled"] * 4,
        cov=0.1,
        cov_source="default",
        studied=True,
        weight=1.0,
        covered=[1.0] * 4 + [0.0] * 2,
    )
    around = Surroundings(
        buildings=GeoDataFrame(geometry=[point(40, 40).buffer(10), point(500, 500).buffer(10)], crs=CRS)
    )
    ids = ["007", "=1+1", "S3"]
    sites = GeoDataFrame(
        {"site_id": ids, "name": [AWKWARD, "@home", "Øster Allé"], "cost": [0, 3500, 5000]},
        geometry=[point(1000 * n, 8) for n in range(3)],
        crs=CRS,
    ).assign(existing=[True, False, False], coverage_lost=[0.8, 0.882, 0.082], phase=[1, 1, 2])
    sites["at_signals"] = [False, True, False]
    segments = links[:4].assign(
        segment_id=list("abcd"),
        traffic_share=links["volume_vph"][:4] / links["volume_vph"].sum(),
        from_site=[ids[a] for a, _ in ends[:4]],
        to_site=[ids[b] for _, b in ends[:4]],
    )
    segments = check_segments(segments, Sampling(), Radio())
    network = Network(nodes, links, surroundings=around)
    checked = check_sites(sites, network.links, around, Radio(), segments)
    delivered = (segments["traffic_share"] * segments["samples_chance"]).sum()
    coverage = {"volume": 0.882, "delivered": delivered, "pairs": 0.9, "od": 0.5, "links": 2 / 3}
    phases = (
        Phase(1, ("007", "=1+1"), 1, 3500.0, {"volume": 0.8, "delivered": 0.7}, {"delivered": 0.75}),
        Phase(2, tuple(ids), 2, 8500.0, coverage, coverage, (AWKWARD,)),
    )
    outcome = Outcome(
        "optimal", "balanced", 1.5, 1.503, 0.002, 8500.0, coverage, 4, 0.1, {"delivered": (0.6, 0.85)}, phases
    )
    provenance = Provenance(
        AWKWARD,
        OSM_CREDIT,
        notes=(AWKWARD,),
        warnings=(AWKWARD, "Classes were guessed."),
        readings=(Reading("roads.shp", AWKWARD, "road class", "3 km"),),
        cautions=("Classes were guessed.",),
    )
    options = Options.of(match_rate=0.04, margin=6, time_limit=5).as_json()
    street = shapely.LineString([point(0), point(2000)])
    through = segments[:1].assign(segment_id="through", to_site="S3", length_m=2000.0, geometry=[street])
    journeys = GeoDataFrame(geometry=[street], crs=CRS).assign(
        name=AWKWARD,
        direction="forward",
        heading="eastbound",
        length_m=2000.0,
        covered=1.0,
        sites=";".join(ids),
        samples_chance=0.25,
        breaks_without="007;S3",
        phase=2,
        verdict="warn",
        notes=AWKWARD,
    )
    count_places = GeoDataFrame(geometry=[point(1500)], crs=CRS).assign(
        rank=1, name=AWKWARD, volume_vph=400.0, volume_low_vph=250.0, volume_high_vph=640.0, notes=""
    )
    return PlanData(
        outcome,
        checked.sites,
        segments,
        checked.zones,
        checked.approaches,
        network,
        provenance,
        options,
        pd.concat([segments, through]),
        journeys,
        count_places,
        area=street.buffer(300),
    )


@pytest.fixture(scope="session")
def unplaced(plan):
    """The same plan on a network with no CRS."""
    sites = plan.sites[["site_id", "name", "cost", "existing", "phase", "verdict", "geometry"]]
    return replace(
        plan,
        sites=sites.set_crs(None, allow_override=True),
        segments=plan.segments.set_crs(None, allow_override=True),
        zones=GeoDataFrame(geometry=[]),
        approaches=pd.DataFrame(),
    )


@pytest.fixture(scope="session")
def bare_check(plan):
    """A check with no network, of sites with the user's own columns, one of them with no position."""
    sites = GeoDataFrame(
        {"site_id": ["1", "2"], "Name": ["a", None], "fid": [7, 7]}, geometry=[point(0), None], crs=CRS
    )
    checked = check_sites(sites.assign(coverage_lost=0.3))
    outcome = Outcome("evaluated", "balanced", None, None, None, 0.0, {}, 2, 0.0)
    return PlanData(
        outcome,
        checked.sites,
        GeoDataFrame(geometry=[]),
        checked.zones,
        checked.approaches,
        None,
        Provenance(),
    )


@pytest.fixture(scope="session")
def folder(plan, tmp_path_factory):
    out = tmp_path_factory.mktemp("report") / "plan é"
    write_plan(plan, out)
    return out
