import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import toggleframe as tf
from toggleframe import ToggleframeError, analysis
from toggleframe.analysis import style


def test_the_overview_draws_every_frame_and_the_real_profile():
    before = mpl.rcParams["font.size"]
    figure = analysis.plot_sequence("P3_4")
    titles = [axes.get_title() for axes in figure.axes]
    assert [title.split("= ")[-1] for title in titles[:3]] == ["0.408", "0.000", "0.408"]
    scales, profile = figure.axes[titles.index("Inversion profile")].lines[0].get_data()
    np.testing.assert_allclose(profile, analysis.inversion_profile("P3_4", scales))
    assert mpl.rcParams["font.size"] == before


def test_paths_share_one_sphere_and_end_on_their_axes():
    axes = Figure().subplots()
    analysis.draw_frame(axes, "90x")
    analysis.draw_path(axes, "90y", np.linspace(0, 1, 9), marks=[1])
    # A quarter turn about y takes z to x, where the first call drew the pulse's axis.
    np.testing.assert_allclose(axes.collections[-1].get_offsets(), axes.collections[1].get_offsets())
    assert len(axes.patches) == 1


def test_a_label_is_text_and_not_mathematics(tmp_path):
    figure = Figure()
    figure.suptitle(style.plain_text(r"$\nonsense{$"))
    style.save_figure(figure, tmp_path / "label.SVG")
    assert "nonsense" in (tmp_path / "label.SVG").read_text()
    with pytest.raises(ToggleframeError, match="picture format"):
        style.save_figure(figure, tmp_path / "label.txt")
    assert len(style.plain_text(tf.sequence("90x " * 99).name)) == 60
