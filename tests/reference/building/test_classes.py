import pandas as pd
import pytest

from deconv import InputError
from deconv.messages import Log
from deconv.reference.building.classes import sample_roles

SAMPLES = pd.Index(["a-1", "a-2", "b-1", "b-2"])


def roles(tmp_path, text):
    (tmp_path / "f").write_text(text)
    return sample_roles(tmp_path / "f", SAMPLES, None, Log()).to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        "A\t1\t1\t2\t2\nB\t2\t2\t1\t1\n",
        "A\t1\t1\t2\t2\t\nB\t2\t2\t1\t1\t\n",
        "\tb-1\ta-1\tb-2\ta-2\nA\t2\t1\t2\t1\nB\t1\t2\t1\t2\n",
        "b.1\ta.1\tb.2\ta.2\tc\nA\t2\t1\t2\t1\t0\nB\t1\t2\t1\t2\t0\n",
        "type,V1,V2,V3,V4\nA,1.0,1.0,2.0,2.0\nB,2.0,2.0,1.0,1.0\n",
        "\tclass\na-1\t0\na-2\t0\nb-1\t1\nb-2\t1\n",
        "a.1\t1\nb.1\t2\na.2\t1\nb.2\t2\n",
        "batch,Cell type,file\n1,A,a_1\n2,A,a_2\n1,B,b_1\n2,B,b_2\n",
    ],
)
def test_sheets_and_class_files_say_the_same(tmp_path, text):
    assert roles(tmp_path, text) == [[1, 1, 2, 2], [2, 2, 1, 1]]


def test_na_is_no_cell_type(tmp_path):
    assert roles(tmp_path, "id,type\na-1,A\na-2,NA\nb-1,B\nb-2,B\n") == [[1, 0, 2, 2], [2, 0, 1, 1]]


def test_a_class_file_of_another_width_is_refused(tmp_path):
    with pytest.raises(InputError, match="3 columns of codes"):
        roles(tmp_path, "A\t1\t1\t2\nB\t2\t2\t1\n")
