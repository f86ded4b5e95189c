"""Independent pieces of an experiment, run here or on a cluster, and kept one by one.

_job        a job, its key and its result
_work       what a worker does with one
_folder     keeping results, and knowing if they are current
_runner     running those that a folder lacks, in local processes (`_workers`) or on Dask (`_cluster`)
"""

from ._job import FORMAT_VERSION, Job, JobKey, Result, digest_of
from ._runner import run_jobs
from ._workers import in_processes

__all__ = ["FORMAT_VERSION", "Job", "JobKey", "Result", "digest_of", "in_processes", "run_jobs"]
