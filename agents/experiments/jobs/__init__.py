"""Independent pieces of a benchmark, a sweep or the paper's figures, run here or on a cluster, and kept one by one.

_job       a job, its key and its result
_plan      from named policies and agents to jobs
_worker      what a worker does with one
_stored_results    keeping results, and knowing if they are current
_runner    running those that a folder lacks, in local processes or on Dask (`_cluster`)
"""

from ._job import FORMAT_VERSION, Fold, Job, LoadPoint, Result, Varied, digest_of
from ._plan import Entrant, enter, jobs_for
from ._runner import Runner
from ._stored_results import stored_results

__all__ = [
    "FORMAT_VERSION", "Entrant", "Fold", "Job", "LoadPoint", "Result", "Runner", "Varied", "digest_of", "enter",
    "jobs_for", "stored_results",
]  # fmt: skip
