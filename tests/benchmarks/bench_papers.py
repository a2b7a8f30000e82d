"""The five papers' claims, judged by full runs of their studies.

The runs are kept in geoopt-papers, so that an interrupted command resumes.
"""

import geoopt
from geoopt.study.report.comparisons import claims_table
from tests.benchmarks.evidence import Measured
from tests.benchmarks.harness import ROOT

PAPERS = "refraction-mrfo", "gravity-cuckoo", "dispersion-mfpa", "dispersion-na-lm", "crosshole-pso"


def run():
    for name in PAPERS:
        result = geoopt.run_study(name, ROOT / "geoopt-papers" / name)
        table = claims_table(result.claims).frame
        table = table.iloc[:, :4].assign(Remark=result.claims["remark"].fillna("").to_numpy())
        yield Measured(name, table)
