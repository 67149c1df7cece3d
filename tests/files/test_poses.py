import io

import numpy as np
import pytest

from qpack import DecodeError
from qpack.files.hints import hints_of
from qpack.files.tables.reader import read_rotations

EXPECTED = [[0.1, -0.7, 0.5, 0.5], [0.0, 0.6, 0.0, -0.8]]
PLAIN = "t,qw,qx,qy,qz\n1.5,0.5,0.1,-0.7,0.5\n2.5,-0.8,0,0.6,0\n"
ROWS = "0.1,-0.7,0.5,0.5\n0,0.6,0,-0.8\n"


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_rotations(io.BytesIO(data), hints_of(**options)).tolist()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.upper(),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace(".", ",").replace("\n", "\t\r\n"),
        PLAIN.replace(",", "   ").replace("t ", "Time (s) ").replace("\n", "\r"),
        PLAIN.replace(",", " ").replace(".", ","),
        PLAIN.replace(",", ", ").replace("-", "\u2212").rstrip(),
        '"qx","qy","qz","qw"\n"0,1","-0,7","0,5","0,5"\n"0","0,6","0","-0,8"',
        *(PLAIN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(
            f"{title}\n{PLAIN}".encode(e)
            for title, e in (("Größe", "cp1252"), ("回転", "shift_jis"))
        ),
        "sep=,\nRun 7, 2024,,,\n,,,,\n" + PLAIN.replace("\n2", "\n\n# pause\n,,,,\n2"),
        "# columns: t qw qx qy qz\n# more words\n" + PLAIN.partition("\n")[2],
        PLAIN.replace("qz\n", "qz\ns,-,-,-,-\n").replace("\n2", "\nt,qw,qx,qy,qz\n2"),
        PLAIN.replace("1.5", "#N/A").replace("2.5", "2024-01-02 10:00"),
        "qw,id,qx,qy,qz,note\n0.5,1,0.1,-0.7,0.5,\n-0.8,2,0,0.6,0,fine\n",
        "X,Y,Z,X,Y,Z,W\n" + "".join(f"9,9,9,{row}\n" for row in ROWS.split()),
        *(
            f"{header}\n{ROWS}"
            for header in (
                "RotationX,RotationY,RotationZ,RotationW",
                "pose.orientation.x,pose.orientation.y,pose.orientation.z,pose.orientation.w",
                "q[x],q[y],q[z],q[w]",
                "x_quat,y_quat,z_quat,w_quat",
                "quat i,quat j,quat k,quat real",
            )
        ),
    ],
)
def test_tables_are_read_as_people_save_them(content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize("header", ["", "q0,q1,q2,q3\n", "a,b,c,d\n", "0,1,2,3\n"])
def test_an_unknown_order_is_never_guessed(header):
    with pytest.raises(DecodeError, match="--order xyzw or --order wxyz"):
        read(header + ROWS)
    assert read(header + ROWS, order="xyzw") == EXPECTED
    assert read(header + ROWS, order="wxyz") == np.roll(EXPECTED, -1, axis=1).tolist()


def test_columns_are_found_by_length_or_chosen():
    headless = PLAIN.partition("\n")[2]
    with pytest.warns(UserWarning, match="columns 2 to 5"):
        assert read(headless, order="wxyz") == EXPECTED
    assert read(headless, columns=[3, 4, 5, 2]) == EXPECTED
    assert read(PLAIN, columns=["QW", "qx", "qy", "qz"], order="wxyz") == EXPECTED
    with pytest.raises(DecodeError, match="contradicts --order"):
        read(PLAIN, order="xyzw")


def test_a_position_is_not_taken_for_the_vector_part():
    with pytest.raises(DecodeError, match=r"--order|--columns"):
        read("x,y,z,qx,qy,qz,w\n" + "".join(f"9,9,9,{row}\n" for row in ROWS.split()))


def test_a_row_of_totals_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="line 4"):
        assert read(PLAIN + "Total,1,1,1,1\n") == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("qx,qy,qz,qw\n", "no row of four"),
        (b"\x89PNG\r\n\0\0\0\rIHDR", "binary"),
        (PLAIN.encode("utf-16")[:-1], "not valid utf-16"),
        (PLAIN + "3,1,0", "line 4 has 3 cells, but the header has 5"),
        (PLAIN + "3,0,0,0,0", "line 4: the quaternion is zero"),
        (PLAIN + "3,NaN,0,0,0", "line 4: column 'qw' holds 'NaN'"),
        (PLAIN + "3,1,0,0,", "line 4: column 'qz' is empty"),
        (PLAIN.replace("0.5,0.1", "oops,1_0"), "line 2: column 'qx' holds '1_0'"),
    ],
)
def test_damage_is_reported_with_its_line(content, cause):
    with pytest.raises(DecodeError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("tum_fr1_xyz_groundtruth.txt", 3000, (0.6, 0.6, -0.3, -0.4)),
        ("tumvi_room4_mocap.csv", 13075, (0, 0, 0, 1)),
        ("ngimu_quaternion.csv", 499, (0, 0, -0.2, 1)),
        ("xsens_imu.txt", 953, (0.8, 0, 0.3, 0.6)),
    ],
)
def test_real_logs_are_read_whole_and_in_order(corpus, name, count, first):
    rotations = read((corpus / "poses" / name).read_bytes())
    assert len(rotations) == count
    assert np.allclose(rotations[0], first, atol=0.05)
