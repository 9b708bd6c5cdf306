"""Runs a study: finds what is missing, has it played, and keeps it."""

import hashlib
import json
import logging
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, nullcontext
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from agents.learning.serialisation import SerialisedStrategy
from agents.strategies.registry import registered_strategies
from scenarios import ScenarioError
from scenarios.studies import Study, load_study
from scenarios.studies.sources import Source
from simulator.stored.provenance import Versions, code_digest, package_versions
from simulator.stored.run_folder import fresh_folder
from simulator.stored.study_folder import TABLE, StudyFolder
from simulator.studies.batch import Batch
from simulator.studies.cluster import connected, play_on_cluster, worker_versions
from simulator.studies.jobs import Job, Result
from simulator.studies.local import play_locally, usable_cores
from simulator.system.files import write_file

_log = logging.getLogger("shiftbid")

Workers = Callable[[Sequence[Job]], Generator[tuple[Job, Result]]]


def run_study(
    study: Study | Source,
    out: str | PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: Any = None,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    force: bool = False,
    progress: Callable[[int], None] | None = None,
) -> Batch:
    """Play the runs that the folder `out` lacks, by default results/NAME, and write runs.csv.

    `study` is a bundled name, a path or a dict. `jobs` counts the local workers, by default one
    for each core. `scheduler` is a Dask address or client to use in their place. `progress` is
    told how many runs are done. A run that fails raises nothing: see `Batch.failed`. `force`
    replaces a report of shiftbid's that is no study's.
    """
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise ScenarioError(f"jobs is {jobs!r}. Give a number of workers, 1 or more.")
    if not isinstance(study, Study):
        study = load_study(study, overrides)
    elif overrides:
        raise ScenarioError("this study is already loaded. Give the overrides to load_study.")
    serialised_strategies = registered_strategies(
        {kind for each in study.variants for kind in each.kinds}
    )
    store = StudyFolder(fresh_folder(study.name, reuse=True) if out is None else Path(out))

    with nullcontext() if scheduler is None else connected(scheduler) as client:
        workers: Workers = partial(play_locally, count=jobs or usable_cores())
        versions = [package_versions()]
        if client is not None:
            workers = partial(play_on_cluster, client=client)
            versions = worker_versions(client) or versions
        commonest = max(sorted(versions, key=json.dumps), key=versions.count)
        firsts = _first_jobs(study, serialised_strategies, commonest)
        with store.claimed(force):
            folders = {
                job.digest: store.folder_for(job.digest, variant.label)
                for job, variant in zip(firsts, study.variants, strict=True)
            }
            plan = _plan(study, firsts, folders) | {"versions": commonest}
            store.begin(plan)
            wanted = [job._replace(seed=seed) for job in firsts for seed in study.seeds]
            missing = _missing(store, folders, wanted, versions)
            _complete(
                store, folders, missing, len(wanted), workers, progress or (lambda done: None)
            )
            used = [
                store.versions(folders[job.digest], job.digest, job.seed) or commonest
                for job in wanted
            ]
            store.write_plan(plan | {"versions": _side_by_side(used)})
            batch = Batch(store, len(missing))
            write_file(store.path / TABLE, [batch.runs])
            if report:
                batch.report()
    return batch


def _first_jobs(
    study: Study, serialised_strategies: Mapping[str, SerialisedStrategy], versions: Versions
) -> list[Job]:
    """For each variant, the job of seed 0."""
    product = [code_digest(), versions, study.audit]
    jobs = []
    for variant in study.variants:
        own = {
            kind: serialised
            for kind, serialised in serialised_strategies.items()
            if kind in variant.kinds
        }
        code = json.dumps([*product, {kind: serialised.digest for kind, serialised in own.items()}])
        digest = hashlib.sha256(code.encode() + variant.packed).hexdigest()
        jobs.append(Job(digest, 0, variant.packed, own, study.audit))
    return jobs


def _plan(study: Study, firsts: Sequence[Job], folders: dict[str, str]) -> dict[str, Any]:
    variants = [
        {
            "label": variant.label,
            "settings": variant.settings,
            "baseline": variant.baseline,
            "printed": variant.printed and variant.printed.model_dump(exclude_defaults=True),
            "digest": job.digest,
            "folder": folders[job.digest],
        }
        for job, variant in zip(firsts, study.variants, strict=True)
    ]
    return {
        "name": study.name,
        "description": study.description,
        "seeds": list(study.seeds),
        "notes": study.notes,
        "variants": variants,
    }


def _missing(
    store: StudyFolder, folders: dict[str, str], wanted: Sequence[Job], versions: Sequence[Versions]
) -> list[Job]:
    """The jobs that no worker with these versions has finished. Equal variants share their runs."""
    distinct = {(job.digest, job.seed): job for job in wanted}.values()
    return [
        job
        for job in distinct
        if store.versions(folders[job.digest], job.digest, job.seed) not in versions
    ]


def _side_by_side(used: Sequence[Versions]) -> Versions:
    """Each library with every version of it that played a run."""
    found = {name: sorted({each[name] for each in used}) for name in used[0]}
    if mixed := [f"{name} {' and '.join(own)}" for name, own in found.items() if len(own) > 1]:
        _log.warning("The runs were played with different versions: %s.", ", ".join(mixed))
    return {name: " and ".join(own) for name, own in found.items()}


def _complete(
    store: StudyFolder,
    folders: dict[str, str],
    missing: Sequence[Job],
    total: int,
    workers: Workers,
    progress: Callable[[int], None],
) -> None:
    done = total - len(missing)
    progress(done)
    heard: set[str] = set()
    with closing(_results(missing, workers)) as results:
        for job, result in results:
            receipt = {"row": result.row, "versions": result.versions}
            store.keep(folders[job.digest], job.digest, job.seed, result.files, receipt)
            for remark in set(result.remarks) - heard:
                _log.warning(remark)
            heard.update(result.remarks)
            progress(done := done + 1)


def _results(jobs: Sequence[Job], workers: Workers) -> Generator[tuple[Job, Result]]:
    """A single-use Gurobi licence refuses all workers but one, so their runs are played here."""
    refused = []
    with closing(workers(jobs)) as results:
        for job, result in results:
            if result.refused:
                refused.append(job)
            else:
                yield job, result
    if refused:
        from simulator.studies.play import play

        _log.warning("Gurobi refused workers %d runs. Playing those one at a time.", len(refused))
        yield from ((job, play(job)) for job in refused)
