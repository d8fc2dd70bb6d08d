import pytest
from typer.testing import CliRunner

from fastmec_cli.main import app


@pytest.fixture
def command(tmp_path, monkeypatch):
    """command("show s.h5") runs the program in a scratch folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(words, status=0):
        ended = CliRunner().invoke(app, words.split(), catch_exceptions=False)
        assert ended.exit_code == status, ended.output
        return ended

    return invoke
