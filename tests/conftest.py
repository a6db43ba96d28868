import json
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass

import pytest
from hypothesis import settings

for _library in ("OPENBLAS", "MKL"):
    os.environ.setdefault(f"{_library}_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """One kernel cache for all the workers, and not the user's own."""
    if "PREDPREY_CACHE" not in os.environ:
        os.environ["PREDPREY_CACHE"] = folder = tempfile.mkdtemp(prefix="predprey-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder."""
    from predprey_cli.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(main, "_set_up_process", lambda: None)
    monkeypatch.delenv("PREDPREY_DEBUG", raising=False)

    def call(*args):
        monkeypatch.setattr(sys, "argv", ["predprey", *map(str, args)])
        with pytest.raises(SystemExit) as stop:
            main.main()
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return call
