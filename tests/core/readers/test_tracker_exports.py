"""The exports of ImageJ's trackers, OpenLPT, MyPTV and the PIV programs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbfcore import InputError, read
from tests.core.readers.writers import lines, parabolas, same_tracks, warned

_TRACKS = parabolas()
IDS, FRAMES, POINTS, VELOCITY = (x[np.argsort(_TRACKS[0], kind="stable")] for x in _TRACKS)
PLANAR = np.c_[POINTS[:, :2], VELOCITY[:, :2]]
ONE_LINE = lines(np.c_[IDS, FRAMES, POINTS], ",").replace("\n", ",")


def test_myptv_planar(write):
    rows = np.column_stack([IDS, POINTS[:, :2], 0 * IDS, IDS, 0 * IDS, FRAMES])
    assert_allclose(read(write(lines(rows, "\t"))).velocity[:, :2], VELOCITY[:, :2], atol=1e-6)
    rows[:, 3] = POINTS[:, 2]
    with pytest.raises(InputError, match="7 columns have no names"):
        read(write(lines(rows, "\t")))


@pytest.mark.parametrize("end", [",", ",\r\n", "\n"])
def test_openlpt_on_one_line(write, end):
    cloud = read(write(ONE_LINE[:-1] + end))
    assert_allclose(cloud.velocity, VELOCITY, atol=1e-6)
    assert same_tracks(cloud.track_id, IDS)


def test_openlpt_line_may_pass_the_limit_of_tables(write):
    rows = np.vstack([np.c_[IDS + 100 * copy, FRAMES, POINTS] for copy in range(400)])
    assert_allclose(read(write(lines(rows, ",").replace("\n", ","))).points, rows[:, 2:])


def test_openlpt_line_that_is_damaged(write):
    with pytest.raises(InputError, match="no whole rows of 5"):
        read(write(ONE_LINE + "99,0,1.5,"))
    with pytest.raises(InputError, match="'x' is not a number"):
        read(write(ONE_LINE + "99,0,1.5,x,2,"))
    assert warned(read(write(ONE_LINE[:-3])), "no line break")


@pytest.mark.parametrize(
    ("name", "aside"),
    [
        ("ShortTrackActive_5.csv", True),
        ("LongTrackInactive_5.csv", False),
        ("ExitTrack_5.csv", False),
        ("ActiveShortTracks5.txt", True),
        ("InactiveLongTracks5.txt", False),
    ],
)
def test_openlpt_short_tracks_are_set_aside(write, name, aside):
    table = "TrackID,FrameID,WorldX,WorldY,WorldZ\n" + lines(np.c_[IDS, FRAMES, POINTS], ",")
    text, kind = (table, "csv") if "csv" in name else (ONE_LINE, "txt")
    path = write(text, name)
    assert len(read(path).points) == len(IDS)
    cloud = read([path, write(text, f"finished.{kind}")])
    assert (cloud.rows, len(cloud.points)) == (2 * len(IDS), (2 - aside) * len(IDS))


def test_openlpt_active_tracks_recur_in_later_saves(write):
    write(ONE_LINE, "ActiveLongTracks50.txt")
    last = write(ONE_LINE, "ActiveLongTracks100.txt")
    assert any(
        text.startswith("OpenLPT saved") and text.endswith("ActiveLongTracks50.txt.")
        for text in read(last.parent).warnings
    )
    assert not warned(read(last), "twice")


def spots_table(below="", interval=0.02):
    rows = lines(
        np.column_stack([np.arange(len(IDS)), IDS, POINTS, interval * FRAMES, FRAMES]), ","
    )
    head = "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n"
    return head + below + "".join(f"spot,{row}\n" for row in rows.splitlines())


NAMES = 2 * "Label,Spot ID,Track ID,X,Y,Z,T,Frame\n"


@pytest.mark.parametrize(
    ("below", "interval", "factor", "unit"),
    [
        ("", 0.02, 50, "unit/s"),
        ("", 1, 1, "unit/frame"),
        (NAMES.replace("\n", "\n\n"), 0.02, 50, "unit/s"),
        (NAMES + ",,,(micron),(µm),(Âµm),(msec),\n", 20, 50e-6, "m/s"),
        (NAMES + ",,,(pixel),(pixel),(pixel),(frame),\n", 1, 1, "px/frame"),
    ],
    ids=range(5),
)
def test_trackmate_table(write, below, interval, factor, unit):
    cloud = read(write(spots_table(below, interval)))
    assert_allclose(cloud.velocity / factor, VELOCITY, atol=1e-6)
    assert cloud.velocity_unit == unit


def simple_xml(units='spaceUnits="µm" frameInterval="20" timeUnits="ms"'):
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<Tracks {units}>\n'
    for track in np.unique(IDS):
        rows = np.c_[FRAMES, POINTS][track == IDS]
        spots = "".join('<detection t="{:g}" x="{}" y="{}" z="{}"/>\n'.format(*row) for row in rows)
        text += f"<particle>\n{spots}</particle>\n"
    return text + "</Tracks>\n"


def full_xml():
    """Track 3 is filtered out, and the spots of track 5 are not linked."""
    text = '<TrackMate version="7">\n<Model spatialunits="mm" timeunits="sec">\n<AllSpots>\n'
    for spot in np.argsort(FRAMES):
        place = zip("XYZT", [*POINTS[spot], FRAMES[spot] / 50], strict=True)
        cells = " ".join(f'POSITION_{axis}="{value}"' for axis, value in place)
        text += f'<Spot ID="{spot + 70}" FRAME="{FRAMES[spot]}" {cells}/>\n'
    text += "</AllSpots>\n<AllTracks>\n"
    for track in set(IDS) - {5}:
        text += f'<Track TRACK_ID="{track}">\n'
        for spot in np.flatnonzero(track == IDS)[1:]:
            text += f'<Edge SPOT_SOURCE_ID="{spot + 69}" SPOT_TARGET_ID="{spot + 70}"/>\n'
        text += "</Track>\n"
    shown = "".join(f'<TrackID TRACK_ID="{track}"/>' for track in set(IDS) - {3, 5})
    return f"{text}</AllTracks>\n<FilteredTracks>{shown}</FilteredTracks>\n</Model></TrackMate>\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_trackmate_simple_xml(write, encoding):
    cloud = read(write(simple_xml(), encoding=encoding))
    assert_allclose(cloud.velocity, VELOCITY * 50e-6)
    assert_array_equal([cloud.track_id, cloud.frame], [IDS, FRAMES])


@pytest.mark.parametrize("clock", ['"1.0" timeUnits="frame"', '"0.0" timeUnits="sec"'])
def test_trackmate_xml_without_calibration(write, clock):
    cloud = read(write(simple_xml(f'spaceUnits="pixel" frameInterval={clock}')))
    assert_allclose(cloud.velocity, VELOCITY)
    assert cloud.velocity_unit == "px/frame"


def test_trackmate_full_xml(write):
    cloud = read(write(full_xml()))
    order, kept = np.lexsort((cloud.frame, cloud.track_id)), (IDS != 3) & (IDS != 5)
    assert_allclose(cloud.velocity[order], VELOCITY[kept] * 50e-3)
    assert cloud.dropped["in a track that TrackMate's filters removed"] == np.sum(IDS == 3)
    assert sum(cloud.dropped.values()) == np.sum(~kept)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "1">]>\n<Tracks a="&b;"/>', r"entities.*, line 1\.$"),
        (simple_xml()[:-30], "cut short"),
        (simple_xml().replace(' y="', ' q="'), r"<detection> lacks 'y'.*, line 4\.$"),
        (simple_xml().replace(' y="', ' y="?'), r"<detection> has text.*, line 4\.$"),
        (full_xml().replace('<Spot ID="70"', '<Spot ID="7"'), "spots that are not in the file"),
    ],
    ids=range(5),
)
def test_trackmate_xml_that_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text))


@pytest.mark.parametrize("sign", ["°", "º", "Â°", "\ufffd", "o."])
def test_manual_tracking_has_a_speed_but_no_velocity(write, sign):
    rows = np.column_stack([np.arange(len(IDS)), IDS, FRAMES, POINTS[:, :2], 0 * POINTS + 7])
    head = f" ,Track n{sign},Slice n{sign},X,Y,Distance,Velocity,Pixel Value\n"
    assert_allclose(read(write(head + lines(rows, ","))).velocity, VELOCITY[:, :2], atol=1e-6)


DANTEC = ">>*HEADER*<<\nFileID:DSExport.CSV\nVersion:2\nTimeStamp:#1, 0.0 s\n>>*DATA*<<\n"


def test_dantec_takes_the_calibrated_columns(write):
    head = "x,y,x (pix)[pix],y (pix)[pix],U pix[pix],V pix[pix],x (mm)[mm],y (mm)[mm],U[m/s],V[m/s]"
    cloud = read(write(f"{DANTEC}{head}\n{lines(np.c_[POINTS, POINTS, PLANAR], ',')}"))
    assert_allclose(np.c_[1000 * cloud.points, cloud.velocity], PLANAR)
    assert (cloud.velocity_unit, cloud.warnings) == ("m/s", ())


def test_two_units_that_differ_are_refused(write):
    with pytest.raises(InputError, match="not understood"):
        read(write("x (mm)[m],y (mm)[m],U[m/s],V[m/s]\n" + lines(PLANAR, ",")))


@pytest.mark.parametrize("remark", ["", "# cell by cell\n"])
@pytest.mark.parametrize(
    ("label", "words", "numbers"),
    [
        ("Status[-]", ['"Valid"', '"Rejected"', '"Substituted"'], [0, 1, 1]),
        ("isValid", ["True", "FALSE", "true"], [1, 0, 1]),
    ],
)
def test_flags_in_words_become_numbers(write, remark, label, words, numbers):
    rows = "".join(f"1.5,2,3,4,{word}\n{remark}" for word in words)
    path = write(f"x,y,u,v,{label}\n{rows}")
    assert_array_equal(read(path, flags=False).columns[label], numbers)
    assert list(read(path).columns[label]) == [numbers[0]] * numbers.count(numbers[0])


def test_a_flag_that_is_not_understood_is_refused(write):
    with pytest.raises(InputError, match=r"'maybe'.*, line 3\.$"):
        read(write("x,y,u,v,valid\n1,2,3,4,True\n1,2,3,4,maybe\n"))


@pytest.mark.parametrize(
    "head",
    [
        'TITLE="a" VARIABLES="X pixel", "Y pixel", "U pixel", "V pixel", "CHC", ZONE F=POINT',
        "x [px],y [px],u [px],v [px],peak",
    ],
)
def test_velocities_in_pixels_are_per_frame(write, head):
    cloud = read(write(f"{head}\n{lines(np.c_[PLANAR, 1 + IDS], ', ')}"))
    assert_allclose(cloud.velocity, VELOCITY[:, :2])
    assert cloud.velocity_unit == "px/frame"


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_pivlab(write, separator):
    head = (
        "PIVlab, ASCII chart output\nFRAME: 1, filenames: a & b, factor xy (px -> m): 0.5, uv: 2\n"
    )
    head += separator.join(["x [m]", "y [m]", "u [m/s]", "v [m/s]", "Vector type [-]"])
    cloud = read(write(f"{head}\n{lines(np.c_[PLANAR[:4], range(4)], separator)}"))
    assert_allclose(cloud.velocity, VELOCITY[[1, 3], :2])
    assert not cloud.warnings


@pytest.mark.parametrize(
    ("head", "separator"), [("# x\ty\tu\tv\tflags\tmask", "\t"), ("# X, Y, U, V, P, xc0", " ")]
)
def test_openpiv_and_proptv(write, head, separator):
    cloud = read(write(f"{head}\n{lines(np.c_[PLANAR, 0 * PLANAR[:, :2]], separator, '{:.8e}')}"))
    assert_allclose(np.c_[cloud.points, cloud.velocity], PLANAR)


@pytest.mark.parametrize("separator", [",", " "])
def test_quotes_inside_a_name_stay(write, separator):
    head = separator.join(['"x"', "'y'", "u", "v", '"z ""q"""', '"""q"" z"', "p'"])
    cloud = read(write(f"{head}\n{lines(np.c_[PLANAR, POINTS], separator)}"))
    assert list(cloud.columns) == ['z "q"', '"q" z', "p'"]
