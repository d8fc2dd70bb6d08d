"""GeoJSON, KML, GPX, shapefiles and GeoPackages."""

import gzip
import http.server
import io
import json
import sqlite3
import struct
import sys
import threading
import zipfile
from contextlib import closing

import numpy as np
import pytest

from fastmec import FastmecWarning, InputError

pyogrio = pytest.importorskip("pyogrio")
pytestmark = pytest.mark.filterwarnings("error::fastmec.FastmecWarning")

# One pair of points, 0.002 degrees of latitude or 222 m apart.
PLACES = {
    "EPSG:4326": [(15, 60), (15, 60.002)],
    "EPSG:32633": [(500_000, 6_651_411.190), (500_000, 6_651_633.926)],
    "EPSG:3857": [(1_669_792.362, 8_399_737.890), (1_669_792.362, 8_400_183.181)],
}


def point(x, y):
    return struct.pack("<BIdd", 1, 1, x, y)


def write(path, crs="EPSG:4326", shapes=None, kind="Point", names=("sør", "nord"), **options):
    shapes = np.array(shapes or [point(*each) for each in PLACES[crs]], object)
    fields = {"name": np.array(names, object), "backhaul_rate": np.array([1e9, 2e9])}
    pyogrio.raw.write(
        path, shapes, list(fields.values()), list(fields), crs=crs, geometry_type=kind, **options
    )
    return path


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return data.getvalue()


def check_pair(inputs):
    sites = inputs.sites
    assert sites.y[1] - sites.y[0] == pytest.approx(222.39, abs=0.02)
    assert sites.x == pytest.approx([0, 0], abs=0.01)
    assert inputs.origin is not None


def test_sites_from_geojson(load, case):
    inputs = load(site_table=case("masts.geojson"))
    assert (inputs.cells, inputs.sites.names) == (3, ("north", "south", "east"))
    assert inputs.sites.x == pytest.approx([0, 0, 214.1], abs=0.1)


def test_no_feature_is_lost_to_a_slip(load, case):
    assert load(site_table=case("masts.geojson").replace(b'"Feature"', b'"feature "', 1)).cells == 3
    with pytest.raises(InputError, match=r"may be damaged .*line 1 column 1"):
        load(site_table=b"// masts\n" + case("masts.geojson"))


def test_users_from_geojson(load, case):
    base = {"user_table_base_latitude": 50.08, "user_table_base_longitude": 14.42}
    inputs = load(user_table=case("masts.geojson"), **base)
    assert inputs.distance == pytest.approx([222.4, 1, 241.2], abs=0.1)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text.decode().encode("utf-16"),
        lambda text: gzip.compress(text),
        lambda text: zipped({"doc.kml": text, "images/icon-1.png": b"\x89PNG"}),
        lambda text: zipped({"doc.kml": "<kml><NetworkLink/></kml>", "layers/a.kml": text}),
        lambda text: text.replace(b"<kml", b"<!-- a > b -->\n<kml"),
        lambda text: text.replace(b"<Placemark>", b"<Folder><name>f</name><Placemark>").replace(
            b"</Placemark>", b"</Placemark></Folder>"
        ),
    ],
)
def test_sites_from_kml(load, case, saved):
    inputs = load(site_table=saved(case("masts.kml")))
    assert inputs.sites.names == ("a1", "a2")
    check_pair(inputs)


@pytest.mark.parametrize(
    ("name", "settings", "slots"),
    [
        ("jog.gpx", {}, 5),
        ("fixes.geojson", {}, 7),
        ("fixes.geojson", {"on_bad": "skip", "latitude": "properties.lat", "time": "time"}, 7),
    ],
)
def test_movement(load, case, name, settings, slots):
    inputs = load(movement=case(name), **{f"movement_{k}": v for k, v in settings.items()})
    assert (inputs.users, inputs.movement.time.max() + 1) == (1, slots)


def test_a_kml_track_has_its_times(load, case):
    whens = [f"<when>2023-05-01T06:00:{second}-07:00</when>" for second in (10, 30)]
    coords = [f"<gx:coord>{x} {y} 0</gx:coord>" for x, y in PLACES["EPSG:4326"]]
    for parts in [*whens, *coords], [whens[0], coords[0], whens[1], coords[1]]:
        track = f"<Placemark><gx:Track>{' '.join(parts)}</gx:Track></Placemark></Document>"
        text = case("masts.kml").decode().replace("</Document>", track)
        movement = load(movement=text).movement
        assert movement.time.tolist() == [0, 4]
        assert np.diff(movement.y) == pytest.approx(222.39, abs=0.02)
    assert load(site_table=text).cells == 2
    for damaged in text.replace(whens[0], ""), text[:-40]:
        with pytest.raises(InputError, match="cut short, or a track lacks"):
            load(movement=damaged)


def test_a_folder_of_geographic_files(load, case, tmp_path):
    (folder := tmp_path / "runs").mkdir()
    for name in "jog.gpx", "fixes.geojson":
        (folder / name).write_bytes(case(name))
    times = np.array(["2023-05-01T06:00:00Z", "2023-05-01T06:00:20Z"], object)
    shapes = np.array([point(*each) for each in PLACES["EPSG:4326"]], object)
    options = {"crs": "EPSG:4326", "geometry_type": "Point"}
    pyogrio.raw.write(folder / "walk.shp", shapes, [times], ["time"], **options)
    assert load(movement=folder).user_names == ("fixes", "jog", "walk")


def test_a_gpx_file_has_a_track_for_movement_and_waypoints_for_sites(heard, case):
    both = case("jog.gpx").replace(b"<trk>", b'<wpt lat="1" lon="2"><name>w</name></wpt><trk>')
    both = both.replace(b"00Z</time>", b"00Z</time><name>first</name>")
    assert heard(site_table=both)[0].sites.names == ("w",)
    inputs, said = heard(movement=both)
    assert (inputs.users, len(inputs.movement.time)) == (1, 2)
    assert "reads the layer 'track_points'; for 'waypoints', set movement.sheet" in said


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize("crs", PLACES)
@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_a_stated_coordinate_system_is_respected(load, tmp_path, suffix, crs):
    inputs = load(site_table=write(tmp_path / f"sites.{suffix}", crs))
    check_pair(inputs)
    assert (inputs.sites.names, list(inputs.sites.backhaul_rate)) == (("sør", "nord"), [1e9, 2e9])
    assert any("60.001000, 15.000000" in note for note in inputs.notes)


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
class TestShapefiles:
    def test_zipped_as_downloaded(self, load, tmp_path):
        write(tmp_path / "sites.shp", "EPSG:32633")
        parts = {f"data/{each.name.upper()}": each.read_bytes() for each in tmp_path.iterdir()}
        others = {"README.txt": "hello", "__MACOSX/data/._SITES.SHP": "x", "data/SITES.SHP.xml": ""}
        check_pair(load(site_table=zipped(others | parts)))

    def test_every_part_counts(self, load, tmp_path):
        path = write(tmp_path / "sites.shp", "EPSG:32633")
        first = load(site_table=path)
        path.with_suffix(".prj").unlink()
        bare = load(site_table=path)
        assert bare.hashes != first.hashes
        assert list(zip(bare.sites.x, bare.sites.y, strict=True)) == PLACES["EPSG:32633"]
        path.with_suffix(".shx").unlink()
        with pytest.raises(InputError, match=r"needs its \.shx and \.dbf beside it"):
            load(site_table=path)

    def test_a_system_that_names_a_file_is_refused(self, load, tmp_path):
        system = write(tmp_path / "sites.shp").with_suffix(".prj")
        grid = f',EXTENSION["PROJ4","+proj=longlat +nadgrids={tmp_path}/grid"]]'
        system.write_text(system.read_text()[:-1] + grid)
        with pytest.raises(InputError, match="one that names another file"):
            load(site_table=tmp_path / "sites.shp")


def test_layers(load, tmp_path):
    path = write(tmp_path / "city.gpkg", layer="masts")
    write(path, layer="shops", names=["c", "d"])
    with pytest.warns(FastmecWarning, match="layer 'masts'; for 'shops', set site_table.sheet"):
        load(site_table=path)
    assert load(site_table=path, site_table_sheet="shops").sites.names == ("c", "d")
    with pytest.raises(InputError, match="unknown layer 'shop'; did you mean 'shops'"):
        load(site_table=path, site_table_sheet="shop")
    (tmp_path / "city.gpkg-wal").write_text("edits")
    with pytest.raises(InputError, match=r"lacks the edits in city\.gpkg-wal"):
        load(site_table=path)


def test_only_points_are_positions(load, tmp_path):
    first, second = (point(*each) for each in PLACES["EPSG:4326"])
    lone, line = struct.pack("<BII", 1, 4, 1), struct.pack("<BII4d", 1, 2, 2, 1, 2, 3, 4)

    def read(name, *shapes):
        return load(site_table=write(tmp_path / name, shapes=shapes, kind="Unknown"))

    check_pair(read("a.gpkg", lone + first, second))
    with pytest.raises(InputError, match="row 2, column 'latitude': '' is no position"):
        read("b.gpkg", first, line)
    with pytest.raises(InputError, match=r"with no points .*DataFrame"):
        read("c.gpkg", line, line)


@pytest.mark.parametrize("name", ["masts.geojson", "masts.kml", "jog.gpx"])
def test_a_file_that_is_cut_short_is_refused(load, case, name):
    with pytest.raises(InputError, match="may be damaged"):
        load(site_table=case(name)[:-30], site_table_on_bad="skip")


def test_the_error_names_the_missing_extra(load, case, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"geographic file.*fastmec\[geo\]"):
        load(site_table=case("masts.kml"))


class TestNothingElseIsOpened:
    @pytest.fixture
    def url(self):
        """Of a server of the test's own, which must be asked for nothing."""
        asked = []

        class Handler(http.server.BaseHTTPRequestHandler):
            def log_message(self, *_):
                asked.append(self.path)

        with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
            threading.Thread(target=server.serve_forever, args=[0.01]).start()
            yield f"http://127.0.0.1:{server.server_port}/a"
            server.shutdown()
        assert not asked

    @pytest.mark.parametrize("key", ['"crs"', '"CRS"', r'"\u0063rs"'])
    def test_a_link_to_a_coordinate_system(self, load, case, url, key):
        link = json.dumps({"type": "link", "properties": {"href": url}})
        for place in b'"features"', b'"coordinates"':
            text = case("masts.geojson").replace(place, f"{key}: {link}, ".encode() + place)
            with pytest.raises(InputError, match=r"coordinate system, .* save it in WGS 84"):
                load(site_table=text)

    def test_another_drivers_contents(self, load, case, tmp_path, url):
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>'
        virtual = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
        for name in "sites.geojson", "sites.shp", "sites.kml":
            (tmp_path / name).write_text(virtual)
            with pytest.raises(InputError, match="is XML"):
                load(site_table=tmp_path / name)
        with pytest.raises(InputError, match="may be damaged"):
            load(site_table=zipped({"a.shp": virtual, "a.shx": ""}))
        with pytest.raises(InputError, match="packed many times over"):
            load(site_table=gzip.compress(gzip.compress(gzip.compress(zipped({"a.vrt": virtual})))))
        check_pair(load(site_table=case("masts.kml").replace(b"<Doc", virtual.encode() + b"<Doc")))
        with pytest.raises(InputError, match="No such file"):
            load(**{"site_table.file": f"/vsicurl/{url}"})

    def test_links_in_kml(self, load, case, url):
        link = f"<Document><NetworkLink><Link><href>{url}</href></Link></NetworkLink>"
        text = case("masts.kml").decode().replace("<Document>", link)
        text = text.replace("<Point>", f"<styleUrl>{url}#s</styleUrl><Point>")
        check_pair(load(site_table=text.replace("<kml", f'<!DOCTYPE kml SYSTEM "{url}"><kml')))

    def test_a_geopackages_views(self, load, tmp_path):
        path = write(tmp_path / "sites.gpkg", layer="masts")
        with closing(sqlite3.connect(path)) as database:
            database.executescript(
                "ALTER TABLE masts RENAME TO hidden; CREATE VIEW masts AS SELECT * FROM hidden"
            )
        with pytest.raises(InputError, match=r"sites\.gpkg"):
            load(site_table=path, site_table_sheet="masts")
