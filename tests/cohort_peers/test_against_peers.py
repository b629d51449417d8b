"""The statistics of `eegdfa cohort` against scikit-learn and SciPy, from generated recordings."""

import csv
import json
import os
import subprocess
from collections import defaultdict

import numpy as np
import pytest
from scipy import signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

PAIRS = {
    "means": ["mean_alpha1", "mean_alpha2"],
    "second_moments": ["m2_alpha1", "m2_alpha2"],
    "high_moments": ["mu1", "mu2"],
    "eta_nu": ["eta", "nu"],
}
# Each recording's subject and whether it is a case. The first has unequal groups and repeat recordings.
DESIGNS = {
    "independent": [(f"c{n % 13}", False) for n in range(17)] + [(f"p{n}", True) for n in range(7)],
    "paired": [(f"s{n}", case) for n in range(9) for case in (False, True)],
    "partly_paired": [(f"s{n}", False) for n in range(10)] + [(f"s{n}", True) for n in range(5, 13)],
}


def eegdfa(folder, *arguments):
    binary = os.path.abspath(os.environ.get("EEGDFA_BIN", "target/release/eegdfa"))
    command = [binary, *arguments, "--format", "json"]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-10)


class Study:
    """Runs eegdfa, and pools its per-recording results again by itself."""

    def __init__(self, folder, design, preset):
        random = np.random.default_rng(5)
        files = [f"r{n}.npy" for n in range(len(design))]
        for file, (_, is_case) in zip(files, design, strict=True):
            memories = random.uniform(0.8, 0.97 if is_case else 0.95, size=12)
            np.save(folder / file, [signal.lfilter([1], [1, -m], random.normal(size=7500)) for m in memories])
        with open(folder / "labels.csv", "w", newline="") as table:
            rows = [(file, who, "case" if case else "control") for file, (who, case) in zip(files, design, strict=True)]
            csv.writer(table).writerows([("file", "subject", "group"), *rows])
        lines = eegdfa(folder, "analyze", *files, "--rate", "250", "--preset", preset)
        (folder / "results.json").write_bytes(lines)
        self.cohort = json.loads(eegdfa(folder, "cohort", "results.json", "--labels", "labels.csv"))

        results = defaultdict(list)
        for key, line in zip(design, lines.splitlines(), strict=True):
            results[key].append(json.loads(line))
        keys = [(sample["subject"], sample["group"] == "case") for sample in self.cohort["samples"]]
        assert sorted(keys) == sorted(results)
        self.results = [results[key] for key in keys]
        self.subjects, self.is_case = (np.array(column) for column in zip(*keys, strict=True))

    def pooled(self, value):
        return np.array([np.median([value(result) for result in own]) for own in self.results])

    def index(self, name):
        return self.pooled(lambda result: result["summary"]["indices"][name]["median"])

    def check_comparison(self, found, values):
        controls, cases = values[~self.is_case], values[self.is_case]
        expected = {
            "student": stats.ttest_ind(cases, controls),
            "welch": stats.ttest_ind(cases, controls, equal_var=False),
        }
        _, of_cases, of_controls = np.intersect1d(
            self.subjects[self.is_case], self.subjects[~self.is_case], return_indices=True
        )
        if len(of_cases):
            expected["paired"] = stats.ttest_rel(cases[of_cases], controls[of_controls])
        else:
            assert found["paired"] is None
        for name, test in expected.items():
            assert found[name] == close({"t": test.statistic, "df": test.df, "p": test.pvalue}), name
        assert found["case"] == close({"count": len(cases), "mean": cases.mean(), "sd": cases.std(ddof=1)})
        assert found["auc"] == close(roc_auc_score(self.is_case, values))

    def check_validation(self, found, scores):
        assert found["scores"] == close(scores)
        assert found["auc"] == close(roc_auc_score(self.is_case, scores))
        assert found["balanced_accuracy"] == close(balanced_accuracy_score(self.is_case, scores > 0))
        for name, hits in [("sensitivity", scores[self.is_case] > 0), ("specificity", scores[~self.is_case] <= 0)]:
            assert (found[name]["correct"], found[name]["count"]) == (hits.sum(), len(hits))
            assert found[name]["interval"] == close(list(stats.binomtest(int(hits.sum()), len(hits)).proportion_ci()))


@pytest.fixture(scope="module", params=DESIGNS)
def study(request, tmp_path_factory):
    return Study(tmp_path_factory.mktemp("study"), DESIGNS[request.param], "two-region")


def test_t_tests_and_auc(study):
    assert len(study.cohort["measures"]) == 11
    for found in study.cohort["measures"]:
        study.check_comparison(found, study.index(found["measure"]))


@pytest.mark.parametrize("pair", PAIRS)
def test_discriminant(study, pair):
    (found,) = (line for line in study.cohort["discriminants"] if line["pair"] == pair)
    points = np.column_stack([study.index(name) for name in PAIRS[pair]])
    peer = LinearDiscriminantAnalysis(priors=[0.5, 0.5]).fit(points, study.is_case)
    assert found["fit"]["weights"] == close(peer.coef_[0])
    assert found["fit"]["offset"] == close(peer.intercept_[0])
    folds = {"cv": LeaveOneGroupOut(), "groups": study.subjects}
    study.check_validation(
        found["held_out"], cross_val_predict(peer, points, study.is_case, method="decision_function", **folds)
    )


def test_wedge(study):
    angles = np.arctan2(study.index("nu"), study.index("eta"))
    controls = angles[~study.is_case]
    assert study.cohort["wedge"]["fit"]["slopes"] == close(np.tan([controls.min(), controls.max()]))
    scores = np.empty_like(angles)
    for kept, held in LeaveOneGroupOut().split(angles, groups=study.subjects):
        controls = angles[kept][~study.is_case[kept]]
        scores[held] = np.maximum(controls.min() - angles[held], angles[held] - controls.max())
    study.check_validation(study.cohort["wedge"]["held_out"], scores)


def test_long_range_by_channel_and_its_curves(tmp_path):
    study = Study(tmp_path, DESIGNS["independent"], "long-range")
    assert len(study.cohort["channels"]) == 12 * 4
    for found in study.cohort["channels"]:
        place, name = int(found["channel"]) - 1, found["measure"]
        study.check_comparison(
            found, study.pooled(lambda result, place=place, name=name: result["channels"][place][name])
        )

    curves = [[[channel["fluctuation_sign"] for channel in one["channels"]] for one in own] for own in study.results]
    logs = np.array([np.log(own).mean(axis=(0, 1)) for own in curves])[~study.is_case]
    (found,) = (curve for curve in study.cohort["curves"] if curve["series"] == "sign")
    assert found["windows_s"] == close(np.array(study.results[0][0]["windows"]) / 250)
    assert found["control"]["fluctuation"] == close(np.exp(logs.mean(axis=0)))
    assert found["control"]["ln_sd"] == close(logs.std(axis=0, ddof=1))
