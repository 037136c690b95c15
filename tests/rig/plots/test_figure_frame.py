from xml.etree import ElementTree

import pytest

from rig._plots.figure import figure
from synth._errors import InputError


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, name, start):
    with figure(tmp_path / name) as (axes,):
        axes.set_axis_off()
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(("name", "cause"), [("plot.csv", "must end in"), ("missing/plot.svg", "no folder")])
def test_a_bad_name_is_refused_and_nothing_is_written(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), figure(tmp_path / name):
        pass
    assert not list(tmp_path.iterdir())


def test_users_text_stays_text_and_log_axes_stay_readable(tmp_path):
    title = r"$\nonsense{$ <script>&"
    with figure(tmp_path / "plot.svg") as (axes,):
        axes.set(title=title, xscale="log", xlim=(1, 1e6))
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "plot.svg").getroot().itertext()}
    assert {title, "100", "10⁶"} <= texts
