"""The ``data`` fixture. Its tests skip where the folder is absent, and never where it is there."""

import pytest

from tests.field_data.files import find_folder, listed_files

ABSENT = "the public field files are absent"


@pytest.fixture(scope="session")
def data():
    """The folder of public field files, which is not part of the project."""
    return find_folder() or pytest.skip(ABSENT)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.passed or hasattr(report, "wasxfail") or not _reads_field_files(item):
        return report
    if (folder := find_folder()) is None:
        return report
    if report.skipped:
        report.outcome = "failed"
        report.longrepr = (
            f"No field-data test may skip while {folder} is there; `make data` completes the "
            f"folder and installs what its tests need. {report.longrepr[2]}"
        )
    elif missing := [file.name for file in listed_files() if not (folder / file.name).is_file()]:
        report.longrepr = (
            f"{folder} lacks {len(missing)} of the field files, such as {missing[0]}; "
            f"run `make data`.\n\n{report.longrepr}"
        )
    return report


def _reads_field_files(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return "data" in getattr(item, "fixturenames", ()) and "data" not in parameters


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter):
    result = yield  # so that the line comes after the list of skips
    # Counted from the reports, which are all that xdist's workers send back.
    count = sum(ABSENT in str(one.longrepr) for one in terminalreporter.stats.get("skipped", ()))
    if count:
        terminalreporter.write_line(
            f"{count} skipped for lack of the public field files: `make data` downloads them.",
            yellow=True,
        )
    return result
