import pytest

from tests.support import algebra as oracle
from toggleframe.compiler import catalogue, sequence


@pytest.mark.parametrize("entry", catalogue.ENTRIES, ids=lambda entry: entry.name)
def test_every_entry_is_reached_by_each_of_its_names(entry):
    built = entry.build(*entry.sample)
    for name in (entry.example, entry.example.lower(), *entry.aliases):
        assert (sequence(name), sequence(name).expression) == (built, entry.example)
    assert (entry.basis in catalogue.BASES, bool(entry.purpose), bool(entry.origin)) == (True, True, True)
    if entry.kind != "composite":
        oracle.assert_rotation(oracle.net(built), 0)
        assert built.delays.any()


@pytest.mark.parametrize("name", ["UR10", "UDD7", "QDD1", "QDD3_4", "QDD4_3", "CDD1", "CDD4", "B7_2", "N9"])
def test_the_size_of_a_family_member_is_known_beforehand(name):
    entry, numbers = catalogue.find(name)
    assert entry.size(*numbers) == len(sequence(name))
