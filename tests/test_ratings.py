import pytest

from lastpassage.inputs.ratings import rating_grade

SPELLINGS = {
    "AAA": ["AAA", "Aaa", " aaa "],
    "AA": ["AA+", "AA-", "Aa1", "Aa3", "AA (low)"],
    "A": ["A", "A+", "A2", "A\u2212", "A-u"],
    "BBB": ["BBB-", "Baa3", "Baa", "bbb+", "BBB/Stable", "BBB- (negative)", "BBB/Baa2", "(P)Baa1", "BBB2"],
    "BB": ["BB+", "Ba1", "BB+ *-", "Ba2 /*+", "BB/Watch Neg"],
    "B": ["B", "B-", "B3"],
    "CCC": ["CCC+", "CC", "C", "Caa2", "Ca"],
    None: ["", "NR", "WR", "D", "SD", "A-1", "P-2", "F1+", "BBB-/Ba1", "ABC", "BBBB", "Baa4", "BBB4", "bank"],
}


@pytest.mark.parametrize("grade", SPELLINGS)
def test_each_agency_spelling_has_its_grade(grade):
    assert {text: rating_grade(text) for text in SPELLINGS[grade]} == dict.fromkeys(SPELLINGS[grade], grade)
