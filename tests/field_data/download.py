"""``make data``: download the public field files, each by commit and SHA-256."""

import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

import pooch
import requests

from tests.field_data.files import download_folder, listed_files

HOST = "https://raw.githubusercontent.com"


def download(files, folder, host):
    """Fetch what is absent or altered in ``folder``, and return the exit status."""
    pooch.get_logger().setLevel("WARNING")
    wanted = [file for file in files if not is_intact(file, folder)]
    faults, fetched = [], 0
    for file in wanted:
        try:
            _fetch(file, folder, host)
        except (requests.ConnectionError, requests.Timeout):
            faults.append(f"{host} does not answer; check the network.")
            break
        except requests.HTTPError as error:
            faults.append(f"{_address(file, host)} gave HTTP {error.response.status_code}.")
        except OSError as error:
            faults.append(f"{file.name} could not be saved in {folder} ({error}).")
            break
        except ValueError:
            faults.append(f"{_address(file, host)} has another SHA-256, and was not kept.")
        else:
            fetched += 1
            print(f"{file.name}: {file.credit}; {file.licence}")
    if faults:
        print(
            f"Error: {len(wanted) - fetched} of {len(files)} field files could not be downloaded. "
            "Run `make data` again to fetch only those.",
            *faults,
            sep="\n  ",
            file=sys.stderr,
        )
        return 1
    print(f"{len(files)} field files are in {folder}; {fetched} downloaded.")
    return 0


def is_intact(file, folder):
    path = folder / file.name
    return path.is_file() and pooch.file_hash(path) == file.sha256


def _address(file, host):
    return f"{host}/{file.repository}/{file.commit}/{quote(file.path)}"


def _fetch(file, folder, host):
    # The folder is made only once a file is in hand: an empty one would turn skips into failures.
    with tempfile.TemporaryDirectory() as staging:
        checked = pooch.retrieve(_address(file, host), f"sha256:{file.sha256}", "file", staging)
        target = folder / file.name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(Path(checked).read_bytes())


if __name__ == "__main__":
    sys.exit(download(listed_files(), download_folder(), HOST))
