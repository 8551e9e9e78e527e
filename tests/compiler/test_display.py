import math
from xml.etree import ElementTree

import pytest

import toggleframe as tf
from toggleframe.compiler.display import MOST_PULSES, rotation_name, sequence_html


def bars(sequence):
    return ElementTree.fromstring(sequence_html(sequence)).findall(".//{*}rect")


def test_bars_follow_the_angles_and_gaps_follow_the_delays():
    first, second, third = bars(tf.sequence("90x delay(1) 180y delay(2) 90x"))
    widths = [float(bar.get("width")) for bar in (first, second, third)]
    one, two, three = (float(bar.get("x")) + float(bar.get("width")) / 2 for bar in (first, second, third))
    assert widths[1] == 2 * widths[0] == 2 * widths[2]
    assert three - two > two - one > 0


def test_a_users_expression_stays_text():
    name = '<b>"mine" & yours</b>'
    page = ElementTree.fromstring(sequence_html(tf.sequence("XY4").with_expression(name)))
    assert page.find("b").text == name


def test_a_huge_sequence_shows_its_start_and_says_so():
    sequence = tf.sequence("repeat(KDD, 2000)").with_expression("x" * 100_000)
    page = sequence_html(sequence)
    assert len(page) < 25_000
    assert "40,000 pulses" in page
    assert f"first {MOST_PULSES}" in page
    assert len(bars(sequence)) == MOST_PULSES


@pytest.mark.parametrize("expression", ["delay(0)", "delay(3)"])
def test_a_sequence_without_pulses(expression):
    assert bars(tf.sequence(expression)) == []


def test_rotation_names():
    assert rotation_name(0, (0, 0, 1)) == "identity"
    assert rotation_name(math.pi, (-1, 0, 0)) == "180° about x"
    assert rotation_name(math.pi / 2, (-0.5, -math.sqrt(0.75), 0)) == "90° at phase 240°"
