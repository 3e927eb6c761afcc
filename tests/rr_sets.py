"""Small pools of RR sets, and their sets as plain Python."""

from functools import cache

import numpy as np

import mim_neo4j as mim
from mim_neo4j.algorithms.cover import NOBODY
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.reverse import LAST
from mim_neo4j.diffusion.rr_pool import RRPool, make_sampler


@cache
def scale_free_problem(size, k, hops=None):
    graph = mim.generate("scale-free", layers=2, size=size, overlap="30%", degree=2)
    graph = mim.load(graph, layers={"*": {"weights": "weighted-cascade"}})
    return Problem.plain(Process.of(graph, hops), k)


def pool_of(problem, key=1, threads=2):
    sampler = make_sampler(problem.process, None, threads)
    return RRPool(sampler, problem.eligible, NOBODY, key, LocalBackend(threads))


def sets_of(pool):
    """The pool's sets, as far as they hold contenders."""
    words = np.concatenate(pool._workers.worker._sets.blocks)
    sets = [
        set((s % LAST).tolist()) for s in np.split(words, np.flatnonzero(words >= LAST)[:-1] + 1)
    ]
    alone = pool.counts() - np.bincount(words % LAST, minlength=pool.sampler.users)
    return sets + [{user} for user in np.flatnonzero(pool.contenders) for _ in range(alone[user])]
