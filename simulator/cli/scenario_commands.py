"""The commands `shiftbid list`, `new` and `check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from scenarios import Scenario, ScenarioError
from scenarios.loading.bundle import bundled_names, list_bundled
from scenarios.loading.copies import scenario_text
from scenarios.loading.overrides import parse_overrides
from scenarios.studies import Study, load_study
from scenarios.studies.sources import bundled_studies, is_study, list_studies, study_text
from scenarios.tree import suggest
from simulator.cli.options import (
    ForceFile,
    Json,
    Plugins,
    Settings,
    open_scenario,
    open_study,
    refuse_existing,
)
from simulator.cli.terminal import print_json, print_result, print_table
from simulator.system.files import write_file


def list_(settings: Settings = None, as_json: Json = False) -> None:
    """List the bundled scenarios and studies."""
    if settings:
        raise ScenarioError(f"--set {settings[0]}: `list` reads no scenario to change.")
    bundled = {"scenarios": list_bundled(), "studies": list_studies()}
    if as_json:
        print_json(bundled)
        return
    for kind, descriptions in bundled.items():
        print_table((kind.title(), ""), descriptions.items(), text_columns=2)


def new(
    name: Annotated[str, Argument(metavar="NAME", help="A bundled name.")] = "three-bus",
    path: Annotated[
        Path | None, Argument(metavar="FILE", help="Where to write; by default NAME.yaml.")
    ] = None,
    force: ForceFile = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Copy a bundled scenario or study to a file that you can edit."""
    path = path or Path(f"{name}.yaml")
    if path.is_dir():
        path /= f"{name}.yaml"
    overrides = parse_overrides(settings or ())
    if name in bundled_studies():
        if overrides:
            load_study(name, overrides)
        text, command = study_text(name, overrides), "batch"
    elif Path(name).name == name and not Path(name).is_file() and name not in bundled_names():
        hint = suggest(name, [*bundled_names(), *bundled_studies()], "Bundled")
        raise ScenarioError(f'"{name}" is not a bundled scenario or study. {hint}')
    else:
        text, command = scenario_text(name, overrides), "run"
    refuse_existing(path, force)
    write_file(path, text)
    print_result(as_json, {"file": path}, f"Wrote {path}. Edit it, then: shiftbid {command} {path}")


def check(
    name: Annotated[
        str, Argument(metavar="SCENARIO", help="A scenario or study file, or a bundled name.")
    ],
    plugins: Plugins = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Validate a scenario or a study, and say what it holds and what an import left out."""
    loaded = (open_study if is_study(name) else open_scenario)(name, settings, plugins)
    counts = _counts(loaded)
    if as_json:
        print_json({"valid": True, "name": loaded.name, **counts, "notes": loaded.notes})
        return
    print(f"{loaded.name} is valid.")
    print(", ".join(f"{what.replace('_', ' ')}: {n:,}" for what, n in counts.items() if n))
    for note in loaded.notes:
        print(f"Note: {note}")


def _counts(loaded: Scenario | Study) -> dict[str, int]:
    if isinstance(loaded, Study):
        variants, seeds = len(loaded.variants), len(loaded.seeds)
        return {"variants": variants, "seeds": seeds, "runs": variants * seeds}
    network, firms = loaded.network, loaded.data_centers
    return {
        "buses": len(network.buses),
        "lines": len(network.lines) + len(network.dc_lines),
        "generators": len(loaded.generators),
        "loads": len(loaded.loads),
        "data_centers": len(firms),
        "sites": sum(len(firm.sites) for firm in firms),
        "links": sum(len(firm.links) for firm in firms),
        "storage": len(loaded.storage),
        "periods": loaded.periods,
        "rounds": loaded.rounds,
    }
