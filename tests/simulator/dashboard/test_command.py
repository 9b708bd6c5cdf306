import socket
import subprocess
import sys

import pytest

from simulator.cli import main
from simulator.dashboard import server


def refusal(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["shiftbid", "dashboard", *arguments])
    with pytest.raises(SystemExit) as stop:
        main()
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out) == (2, "")
    return printed.err


def test_a_busy_port_is_named(monkeypatch, capsys):
    pytest.importorskip("solara_assets", reason="the dashboard extra is not installed")
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        message = refusal(monkeypatch, capsys, "--port", str(port))
    assert f"Port {port} is in use. Choose another with --port" in message


def test_a_missing_extra_gets_its_install_command(monkeypatch, capsys):
    monkeypatch.setattr(server, "find_spec", lambda name: name != "solara_assets")
    assert 'pip install ".[dashboard]"' in refusal(monkeypatch, capsys, "--port", "0")


def test_a_bad_scenario_is_refused_before_anything_is_served(monkeypatch, capsys):
    assert "rounds" in refusal(monkeypatch, capsys, "--port", "0", "--set", "rounds=0")


def test_help_loads_neither_the_dashboard_nor_mesa():
    command = [sys.executable, "-X", "importtime", "-m", "simulator", "dashboard", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "simulator.cli.dashboard_command" in loaded
    assert not loaded & {"solara", "mesa", "matplotlib", "gurobipy", "highspy"}
