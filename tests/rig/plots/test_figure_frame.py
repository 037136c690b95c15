from xml.etree import ElementTree

import pytest

from rig._plots.figure import figure, inline_svg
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


def test_users_text_stays_text_and_log_axes_stay_readable():
    title = r"$\nonsense{$ <script>&"

    def draw(axes):
        axes[0].set(title=title, xscale="log", xlim=(1, 1e6))

    texts = {text.strip() for text in ElementTree.fromstring(inline_svg(draw)).itertext()}
    assert {title, "100", "10⁶"} <= texts
