"""Runs a study: finds the runs that are missing, sends them to workers, and stores the results."""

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

from agents.strategies.registry import registered_strategies
from scenarios import ScenarioError
from scenarios.studies import Study, load_study
from scenarios.studies.sources import Source
from simulator.stored.provenance import Versions, code_digest, package_versions
from simulator.stored.run_folder import fresh_folder
from simulator.stored.study_folder import TABLE, StudyFolder
from simulator.studies.batch import Batch
from simulator.studies.cluster import connected, play_on_cluster, worker_versions
from simulator.studies.jobs import Job, JobResult, Strategies
from simulator.studies.local import play_locally
from simulator.system.cores import usable_cores
from simulator.system.files import write_file

_log = logging.getLogger("shiftbid")

Progress = Callable[[int], None]
Workers = Callable[[Sequence[Job]], Generator[tuple[Job, JobResult]]]


def run_study(
    study: Study | Source,
    out: str | PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: Any = None,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    force: bool = False,
    progress: Progress | None = None,
) -> Batch:
    """Play the runs of a study that its folder lacks, and write runs.csv.

    Args:
        study: The name of a bundled study, the path of a study file, a dict in the shape of such a
            file, or a loaded `Study`.
        out: The folder in which to store the study. By default, it is results/NAME.
        jobs: The number of local workers. By default, there is one for each core.
        scheduler: The address of a Dask scheduler, or a Dask client, to use in their place.
        overrides: New values by dotted key, for the study or for its scenario.
        report: Whether to draw the report afterwards.
        force: Whether to replace a report that shiftbid wrote for something other than a study.
        progress: A function that is called with the number of runs that are done.

    Returns:
        The `Batch`. A run that fails raises nothing, and is listed in `Batch.failed`.

    Raises:
        ScenarioError: The input is bad, or a user's file is in the way.
        ConnectionError: The scheduler is lost.
    """
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise ScenarioError(f"jobs is {jobs!r}. Give a number of workers, 1 or more.")
    if not isinstance(study, Study):
        study = load_study(study, overrides)
    elif overrides:
        raise ScenarioError("this study is already loaded. Give the overrides to load_study.")
    strategies = registered_strategies({kind for each in study.variants for kind in each.kinds})
    store = StudyFolder(fresh_folder(study.name, reuse=True) if out is None else Path(out))

    with nullcontext() if scheduler is None else connected(scheduler) as client:
        workers: Workers = partial(play_locally, count=jobs or usable_cores())
        versions = [package_versions()]
        if client is not None:
            workers = partial(play_on_cluster, client=client)
            versions = worker_versions(client) or versions
        commonest = max(sorted(versions, key=json.dumps), key=versions.count)
        templates = _job_templates(study, strategies, commonest)
        with store.claimed(force):
            templates = [
                job._replace(folder=store.folder_for(job.digest, variant.label))
                for job, variant in zip(templates, study.variants, strict=True)
            ]
            plan = _plan(study, templates) | {"versions": commonest}
            store.begin(plan)
            wanted = [job._replace(seed=seed) for job in templates for seed in study.seeds]
            missing = _missing(store, wanted, versions)
            _play_and_store(store, missing, len(wanted), workers, progress or (lambda done: None))
            used = [store.versions(job.folder, job.digest, job.seed) or commonest for job in wanted]
            store.write_plan(plan | {"versions": _merge_versions(used)})
            batch = Batch(store, len(missing))
            write_file(store.path / TABLE, [batch.runs])
            if report:
                batch.report()
    return batch


def _job_templates(study: Study, strategies: Strategies, versions: Versions) -> list[Job]:
    """Give each variant's job for seed 0, which is the template for its other seeds."""
    shared = [code_digest(), versions, study.audit]
    jobs = []
    for variant in study.variants:
        own = {kind: strategy for kind, strategy in strategies.items() if kind in variant.kinds}
        code = json.dumps([*shared, {kind: strategy.digest for kind, strategy in own.items()}])
        digest = hashlib.sha256(code.encode() + variant.packed).hexdigest()
        jobs.append(Job(digest, 0, variant.packed, own, study.audit))
    return jobs


def _plan(study: Study, templates: Sequence[Job]) -> dict[str, Any]:
    """Give the contents of batch.json, except its format and versions."""
    variants = [
        {
            "label": variant.label,
            "settings": variant.settings,
            "baseline": variant.baseline,
            "random": variant.random,
            "printed": variant.printed and variant.printed.model_dump(exclude_defaults=True),
            "digest": job.digest,
            "folder": job.folder,
        }
        for job, variant in zip(templates, study.variants, strict=True)
    ]
    return {
        "name": study.name,
        "description": study.description,
        "seeds": list(study.seeds),
        "rank_by": study.rank_by,
        "lowest_first": study.lowest_first,
        "notes": study.notes,
        "changes": study.changes,
        "variants": variants,
    }


def _missing(store: StudyFolder, wanted: Sequence[Job], versions: Sequence[Versions]) -> list[Job]:
    """Give the jobs that have no finished run with these versions. Equal variants share runs."""
    jobs = {(job.digest, job.seed): job for job in wanted}.values()
    return [job for job in jobs if store.versions(job.folder, job.digest, job.seed) not in versions]


def _merge_versions(used: Sequence[Versions]) -> Versions:
    """Give each library with all of its versions that played a run, and warn if they differ."""
    found = {name: sorted({each[name] for each in used}) for name in used[0]}
    if mixed := [f"{name} {' and '.join(own)}" for name, own in found.items() if len(own) > 1]:
        _log.warning("The runs were played with different versions: %s.", ", ".join(mixed))
    return {name: " and ".join(own) for name, own in found.items()}


def _play_and_store(
    store: StudyFolder, missing: Sequence[Job], total: int, workers: Workers, progress: Progress
) -> None:
    done = total - len(missing)
    progress(done)
    logged: set[str] = set()
    with closing(_play_with_fallback(missing, workers)) as results:
        for job, result in results:
            receipt = {"row": result.row, "versions": result.versions}
            store.store_run(job.folder, job.digest, job.seed, result.files, receipt)
            for message in set(result.log_messages) - logged:
                _log.warning(message)
            logged.update(result.log_messages)
            progress(done := done + 1)


def _play_with_fallback(jobs: Sequence[Job], workers: Workers) -> Generator[tuple[Job, JobResult]]:
    """Give each job with its result. Those that a worker's solver refused are played here, last.

    A single-use Gurobi licence refuses all workers but one.
    """
    refused = []
    with closing(workers(jobs)) as results:
        for job, result in results:
            if result.solver_refused:
                refused.append(job)
            else:
                yield job, result
    if refused:
        from simulator.studies.play import play

        _log.warning("Gurobi refused %d runs on workers. Playing them one at a time.", len(refused))
        yield from ((job, play(job)) for job in refused)
