"""A claim's verdict follows from the published number and from the runs."""

import tomllib

import pandas as pd
import pytest

import geoopt
from geoopt import InputError
from geoopt.algorithms import MRFO
from geoopt.study import shipped_files
from geoopt.study.report import pages
from tests.study import scripted


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    monkeypatch.setattr(pages, "sections", lambda *arguments: [])


def judged(folder, *claims, **case):
    """a ends at 1 to 5, b at 11 to 15, and c at 2 to 6."""
    scripted.made.clear()
    finals = [[1, 2, 3, 4, 5], [11, 12, 13, 14, 15], [2, 3, 4, 5, 6]]
    case = {"name": "table", "problem": scripted.Table, "finals": finals, "optimum": 0} | case
    algorithms = [{"name": scripted.Row, "row": n, "label": a} for n, a in enumerate("abc")]
    claims = [{"text": "It is so", "algorithm": "a"} | one for one in claims]
    study = {"runs": 5, "budget": 1, "case": [case], "algorithm": algorithms, "claim": claims}
    return geoopt.run_study(study, folder, workers=1).claims


RULES = [
    ({"judge": "at most", "published": 3}, 3, True),
    ({"judge": "at most", "published": 2.9}, 3, False),
    ({"judge": "at most", "published": 2, "tolerance": 0.5}, 3, True),
    ({"judge": "at most", "published": 2, "statistic": "best"}, 1, True),
    ({"judge": "at most", "published": 9, "limit": 2}, 3, False),
    ({"judge": "at most", "statistic": "mean", "measure": "rmse"}, 3, False),
    ({"judge": "at least", "limit": 5, "statistic": "greatest"}, 5, True),
    ({"judge": "at least", "limit": 5, "statistic": "range"}, 4, False),
    ({"judge": "near", "published": 3.3, "tolerance": 0.1}, 3, True),
    ({"judge": "near", "published": 3.4, "tolerance": 0.1}, 3, False),
    ({"judge": "differs", "against": "c", "tolerance": 0.2}, 3, True),
    ({"judge": "differs", "against": ["b", "c"], "tolerance": 0.3}, 3, False),
    ({"judge": "at most", "against": "*"}, 3, True),
    ({"judge": "beats", "against": "b"}, 3, True),
    ({"judge": "beats", "against": "b", "published": [1, 2]}, 3, True),
    ({"judge": "beats", "against": "b", "published": [2, 1]}, 3, False),
    ({"judge": "beats", "against": ["b", "c"]}, 3, False),
    ({"judge": "beats", "against": "a", "algorithm": "b"}, 13, False),
]


def test_each_rule(tmp_path):
    published = {"a": {"rmse": 9, "mean_rmse": 2}}
    claims = judged(tmp_path, *(rule for rule, *_ in RULES), published=published)
    found = zip(claims["measured"], claims["verdict"] == "reproduced", strict=True)
    assert list(found) == [(measured, holds) for _, measured, holds in RULES]
    saved = pd.read_csv(tmp_path / "claims.csv")
    assert list(saved)[:4] == ["claim", "published", "measured", "verdict"]
    assert saved["published"][5] == 2 and saved["p"][13] == pytest.approx(3 * 2 / 252)
    assert geoopt.load_study(tmp_path).claims.equals(claims)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"judge": "at most"}, "no such published figure"),
        ({"judge": "at most", "limit": 1, "measure": "rsme"}, "Did you mean 'rmse'"),
        ({"judge": "at most", "limit": 1, "case": "tabel"}, "Did you mean 'table'"),
        ({"judge": "at most", "limit": 1, "algorithm": "d"}, "Unknown algorithm"),
        ({"judge": "at most", "limit": 1, "measure": "error of x1"}, "with a true value"),
        ({"judge": "at most", "limit": 1, "measure": "interval of x1"}, "appraised"),
        ({"judge": "beats"}, "as against"),
        ({"judge": "beats", "against": "a"}, "against itself"),
        ({"judge": "better"}, "judge cannot be"),
        ({"published": 3}, "needs a judge"),
    ],
)
def test_a_bad_claim_is_refused_before_any_run(tmp_path, claim, message):
    with pytest.raises(InputError, match=message):
        judged(tmp_path, claim)
    assert not scripted.made


@pytest.mark.slow
def test_a_papers_verdict_follows_its_number_and_its_algorithm(tmp_path, monkeypatch):
    paper = tomllib.loads(shipped_files()["refraction-mrfo"].read_text(encoding="utf-8"))
    paper |= {"case": paper["case"][:1], "claim": paper["claim"][:2]}
    paper["algorithm"] = [{"name": "mrfo", "pop_size": 50}]
    del paper["case"][0]["appraise"]
    first = geoopt.run_study(paper, tmp_path / "first", workers=1).claims
    assert set(first["verdict"]) == {"reproduced"}

    paper["case"][0]["published"]["mrfo"]["rmse"] /= 100
    misquoted = geoopt.run_study(paper, tmp_path / "first", workers=1)
    assert misquoted.computed == 0
    assert misquoted.claims["verdict"].tolist() == ["not reproduced", "reproduced"]

    paper["case"][0]["published"]["mrfo"]["rmse"] *= 100
    monkeypatch.setattr(MRFO, "flip", lambda self: self.scatter(self.pop_size))
    broken = geoopt.run_study(paper, tmp_path / "broken", workers=1).claims
    assert broken["verdict"][0] == "not reproduced"
