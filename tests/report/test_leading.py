"""Which output of a spec leads."""

import pytest

import corrspec
from tests.helpers import invoke, refused

SPEC = "x ~ Normal(0, 1); a = x + 1; `b c` = 2 * x; late = x > 1; flat = 0 * x\n"


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ("", "b c"),
        ("answer a", "a"),
        ("answer late, a", "late"),
        ("answer flat, A", "a"),
        ("answer = 3 * x", "answer"),
    ],
)
def test_the_answer(more, name):
    answer = corrspec.sample(SPEC + more).report["answer"]
    assert (answer["name"], answer["cell"]) == (name, None)
    assert f"Result: {name}\n" in invoke("sample", "-", input=SPEC + more).stderr


def test_there_is_none_without_an_output_that_varies():
    assert corrspec.sample("answer ~ Normal(0, 1)").report["answer"] is None
    assert corrspec.sample("x ~ Normal(0, 1); y = 0 * x").report["answer"] is None
    assert corrspec.sample("x ~ Normal(0, 1); y = 2 * x", n=1).report["answer"]["name"] == "y"


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("answer x", "x is not an output"),
        ("answer lat", "Did you mean late"),
        ("answer a + 1", "the names of outputs"),
        ("answer a; answer late", "set twice"),
        ("scenario s { answer a }", "scenario"),
    ],
)
def test_mistakes(more, words):
    assert words in str(refused(SPEC + more))


def test_fmt_keeps_it_and_diff_mentions_it(tmp_path):
    old, new = tmp_path / "old.corr", tmp_path / "new.corr"
    old.write_text(SPEC)
    new.write_text(SPEC + "ANSWER   `b c` ,a")
    assert not invoke("fmt", new).exit_code
    assert new.read_text().endswith("\nanswer `b c`, a\n")
    assert "The answer is now b c and a." in invoke("diff", old, new).stdout
