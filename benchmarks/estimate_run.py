"""Estimates the wall time and memory that a run needs on a given number of cores.

The jobs, with their threads and declared memory, come from a dry run. Their times come from the provenance of
the published studies. A simulated scheduler then plays them out. Nothing is fitted.
"""

import argparse
import heapq
import os
import re
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from graphlib import TopologicalSorter
from pathlib import Path
from statistics import mean, median
from typing import Any

from krigbench.commands.run import project_folder, snakemake_command
from krigbench.data.files import read_record
from krigbench.reporting.markup import markdown_table

# No job is quicker than starting Python.
LEAST_SECONDS = 0.2


@dataclass(eq=False)
class Job:
    rule: str
    log: str
    threads: int = 1
    mem_mb: int = 0
    needs: set["Job"] = field(default_factory=set)
    # The logs that the fits of a batch would have as jobs by themselves.
    members: list[str] = field(default_factory=list)


Seconds = dict[Job, float]


def dry_run(cores: int, arguments: Sequence[str]) -> list[Job]:
    """The jobs of a run in an empty folder, on a machine whose memory is no limit."""
    command = snakemake_command([*arguments, "--dry-run", f"--cores={cores}", f"--resources=mem_mb={10**9}"])
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"KRIGBENCH_DATA_MIRROR": folder}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stdout + done.stderr)
    return parse_jobs(done.stdout)


def parse_jobs(printed: str) -> list[Job]:
    inputs: dict[Job, list[str]] = {}
    maker: dict[str, Job] = {}
    for rule, body in re.findall(r"(?m)^(?:local)?rule (\w+):\n((?: +.*\n)+)", printed):
        lines = dict(re.findall(r"(?m)^ +(\w+): (.*)", body))
        if "log" in lines:
            memory = re.search(r"\bmem_mb=(\d+)", lines["resources"])
            job = Job(rule, lines["log"], int(lines.get("threads", 1)), int(memory[1]) if memory else 0)
            if "/batches/" in job.log:
                fitted = re.findall(r"(\S+)/fits/(\S+)\.json", lines["output"])
                job.members = [f"{study}/logs/fit/{name}.log" for study, name in fitted]
            inputs[job] = lines.get("input", "").split(", ")
            maker |= dict.fromkeys(lines["output"].split(", ") if "output" in lines else [], job)
    for job, paths in inputs.items():
        job.needs = {maker[path] for path in paths if path in maker}
    return list(inputs)


def capped(jobs: Sequence[Job], cores: int) -> list[Job]:
    """Snakemake gives no job more threads than there are cores."""
    copies = {job: replace(job, threads=min(job.threads, cores)) for job in jobs}
    for job, copy in copies.items():
        copy.needs = {copies[need] for need in job.needs}
    return list(copies.values())


def kind_of(log: str) -> str:
    """What all replicates of a job have in common."""
    return re.sub(r"-\d+(?=/|(\.\w+)?\.log$)|(?<=/)\d+(?=\.log$)", "", log)


def fit_seconds(record: dict[str, Any], threads: int, speeds_up: bool) -> float:
    """Amdahl's law, with the parallel share that the record's CPU time shows."""
    wall, used = record["fit_seconds"] + record["predict_seconds"], record["threads"]
    # Any time beyond the CPU time was spent waiting for a core.
    wall = min(wall, record["cpu_seconds"])
    if used == 1:
        return wall
    parallel = min(max(record["cpu_seconds"] - wall, 0) / (used - 1), wall)
    return wall - parallel + parallel * used / (threads if speeds_up else min(threads, used))


class Recorded:
    """The times in the provenance of the published studies, by kind of job."""

    def __init__(self, reference: Path) -> None:
        self.fits: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.walls: dict[str, list[float]] = defaultdict(list)
        overheads = []
        for provenance in map(read_record, sorted(reference.glob("*/provenance.json"))):
            logs, walls = f"results/{provenance['study']}/logs", provenance.get("job_seconds", {})
            for name, record in provenance["fits"].items():
                self.fits[kind_of(log := f"{logs}/fit/{name}.log")].append(record)
                overheads.append(walls.get(log, 0) - record["fit_seconds"] - record["predict_seconds"])
            fitting: dict[str, float] = defaultdict(float)
            for name, seconds in provenance.get("design_seconds", {}).items():
                fitting[re.sub(r"design/.*/replicate(\d+).*", rf"{logs}/design/\1.log", name)] += seconds
            walls = fitting | walls
            for log, seconds in walls.items():
                self.walls[kind_of(log)].append(max(seconds, LEAST_SECONDS))
        if not self.fits:
            raise SystemExit(f"no study is published in {reference}")
        self.start_up = median([seconds for seconds in overheads if seconds > 0] or [LEAST_SECONDS])

    def of(self, job: Job, speeds_up: bool = True) -> float | None:
        if records := self.fits.get(kind_of(job.log)):
            return self.start_up + mean(fit_seconds(record, job.threads, speeds_up) for record in records)
        if walls := self.walls.get(kind_of(job.log)):
            return mean(walls)
        members = [self.of(Job(job.rule, log, job.threads), speeds_up) for log in job.members]
        return sum(seconds - self.start_up for seconds in members if seconds) or None

    def seconds(self, jobs: Sequence[Job], speeds_up: bool = True) -> Seconds:
        """A job with no record takes the mean of its rule, or failing that of all jobs."""
        known = {job: found for job in jobs if (found := self.of(job, speeds_up)) is not None}
        by_rule = defaultdict(list)
        for job, found in known.items():
            by_rule[job.rule].append(found)
        return {job: known.get(job) or mean(by_rule.get(job.rule) or known.values()) for job in jobs}


def schedule(seconds: Seconds, cores: int) -> Seconds:
    """When each job starts, if every free core goes to the first waiting job that fits."""
    graph = TopologicalSorter({job: job.needs for job in seconds})
    graph.prepare()
    order = {job: position for position, job in enumerate(seconds)}
    starts: Seconds = {}
    waiting: list[Job] = []
    running: list[tuple[float, int, Job]] = []
    now, free = 0.0, cores
    while graph.is_active():
        waiting += sorted(graph.get_ready(), key=order.__getitem__)
        while free and (job := next((job for job in waiting if job.threads <= free), None)):
            waiting.remove(job)
            starts[job], free = now, free - job.threads
            heapq.heappush(running, (now + seconds[job], order[job], job))
        now, _, job = heapq.heappop(running)
        free += job.threads
        graph.done(job)
    return starts


def wall_seconds(seconds: Seconds, cores: int) -> float:
    return max(start + seconds[job] for job, start in schedule(seconds, cores).items())


def most_at_once(seconds: Seconds, starts: Seconds, size: Callable[[Job], float]) -> float:
    changes = [(start, size(job)) for job, start in starts.items()]
    changes += [(start + seconds[job], -size(job)) for job, start in starts.items()]
    held = most = 0.0
    for _, change in sorted(changes):
        held += change
        most = max(most, held)
    return most


def report(declared: Sequence[Job], core_counts: Sequence[int], recorded: Recorded) -> str:
    rows = []
    for cores in sorted(core_counts):
        jobs = capped(declared, cores)
        seconds, slower = recorded.seconds(jobs), recorded.seconds(jobs, speeds_up=False)
        minutes = (f"{wall_seconds(times, cores) / 60:.0f}" for times in (seconds, slower))
        reserved = most_at_once(seconds, schedule(seconds, cores), lambda job: job.mem_mb)
        rows.append([str(cores), *minutes, f"{reserved / 1000:.0f}"])
    header = ["Cores", "Minutes", "Minutes if more threads do not help a fit", "Memory to ask for (GB)"]
    table = markdown_table(header, rows, text_columns=0)
    guessed = sum(recorded.of(job) is None for job in declared)
    return f"{table}\nJobs with no recorded time, which is guessed: {guessed:,} of {len(declared):,}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other arguments go to Snakemake.")
    parser.add_argument("--cores", type=int, nargs="+", default=[8, 56])
    parser.add_argument("--reference", type=Path, default=project_folder() / "results/reference")
    options, arguments = parser.parse_known_args()
    if min(options.cores) < 1:
        parser.error("--cores must be at least 1")
    recorded = Recorded(options.reference)
    print(report(dry_run(max(options.cores), arguments), options.cores, recorded))


if __name__ == "__main__":
    main()
