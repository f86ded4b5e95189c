"""Jobs: the independent pieces of a benchmark, a sweep or the paper's figures.

A job scores one policy on one task, or trains one seed of a learner and scores that. Each result is stored as soon as
it arrives, so an experiment that is interrupted loses only the jobs that were running.

    _job              a job, the key that identifies it, and its result
    _entrants         preparing the policies and agents that a user names
    _plan             making a job for each entrant and seed
    _runner           running the jobs whose results a folder lacks
    _cluster          running them on a Dask cluster, in place of local processes
    _worker           what a worker process does with one job
    _stored_results   reading and writing results, and deciding whether a stored one is still current
"""

from ._entrants import Entrant, enter, enter_for_lives
from ._job import FORMAT_VERSION, Fold, Job, LoadPoint, Result, Varied, digest_of, reused_names
from ._plan import jobs_for
from ._runner import Runner
from ._stored_results import stored_results

__all__ = [
    "FORMAT_VERSION", "Entrant", "Fold", "Job", "LoadPoint", "Result", "Runner", "Varied", "digest_of", "enter",
    "enter_for_lives", "jobs_for", "reused_names", "stored_results",
]  # fmt: skip
