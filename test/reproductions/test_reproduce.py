from collections import defaultdict
from statistics import median

import pytest

from wsn_localization.cli.main import main
from wsn_localization.reproductions import thesis_rivals
from wsn_localization.reproductions.catalog import experiments
from wsn_localization.reproductions.frame import TOLERANCE, Figure, Trials


def test_names_and_families():
    assert len(experiments("thesis")) == 18
    assert len(experiments("thesis-iv")) == len(experiments("thesis-v")) == 8
    assert [experiment.name for experiment in experiments("thesis-III.1")] == ["thesis-iii-1"]


# Ours over the published figure, for the departures that docs/method/reproductions.md explains.
DEPARTURES = {
    ("iii-1", "Fingerprints"): (0.7, 0.9),  # 0.76 over 20 trials, so a few may stray below
    ("iii-1", "Accelerometer"): (0.55, 1.1),  # 0.81 over 60 trials, and 0.1 less or more over 16
    ("iii-15", "Combined, 3rd order"): (0.25, 0.45),
    ("iv-3", "Acc. 2nd"): (1.4, 2.2),
    ("iv-3", "Acc. 3rd"): (1.4, 2.2),
    ("iv-5", "Min-max"): (0.45, 0.6),
    ("iv-7", "SVM"): (0.55, 0.75),
    ("iv-7", "Kernel ridge"): (0.6, 0.8),
}
# Dead reckoning varies widely from one trial to the next.
TRIALS = {"iii-1": 16}


@pytest.mark.parametrize("name", ["iii-1", "iii-15", "iv-1", "iv-3", "iv-5", "iv-7", "v-2", "v-8"])
def test_every_column_is_within_a_quarter_of_the_published_one_or_explained(name):
    (experiment,) = experiments(f"thesis-{name}")
    ratios = defaultdict(list)
    for figure in experiment.run(Trials(TRIALS.get(name, 4))).figures:
        if figure.ours is not None and figure.published:
            ratios[figure.column].append(figure.ours / figure.published)
    assert ratios
    for column, found in ratios.items():
        low, high = DEPARTURES.get((name, column), (1 - TOLERANCE, 1 + TOLERANCE))
        assert low < median(found) < high, column


def test_the_command_is_seeded_and_draws(tmp_path, capsys):
    texts = []
    for seed in "001":
        words = ["thesis-iii-15", "--trials", "1", "--seed", seed, "-o", str(tmp_path)]
        assert main(["reproduce", *words]) == 0
        texts.append(capsys.readouterr().out)
    assert texts[0] == texts[1] != texts[2]
    assert "(3.7)" in texts[0]
    assert (tmp_path / "thesis-iii-15.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("words", [["thesis-ix"], ["--trials", "0"], ["--seed", "-1"]])
def test_bad_arguments_exit_2(words, capsys):
    assert main(["reproduce", *words]) == 2
    assert words[0] in capsys.readouterr().err


def test_without_scikit_learn_the_rest_still_runs(monkeypatch):
    monkeypatch.setattr(thesis_rivals, "has_scikit_learn", lambda: False)
    result = experiments("thesis-iv-7")[0].run(Trials(1))
    assert {f.column for f in result.figures if f.ours is not None} == {"DWKNN", "DWKNN-K"}
    assert "pip install scikit-learn" in result.notes[0]


def test_a_figure_is_marked_beyond_a_quarter():
    assert [Figure("", "", ours, 4.0).differs for ours in (5.0, 5.1, 2.9, None)] == [
        False,
        True,
        True,
        False,
    ]
