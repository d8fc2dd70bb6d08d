"""The request chain as a full matrix, and the random draws in plain integers."""

import numpy as np


def transition_matrix(scenario):
    tasks, idle, neighbours = scenario.tasks, scenario.idle_probability, scenario.neighbours
    matrix = np.zeros((tasks + 1, tasks + 1))
    matrix[:, 0] = idle
    normaliser = sum(1 / rank**scenario.zipf_exponent for rank in range(1, tasks + 1))
    for task in range(1, tasks + 1):
        matrix[0, task] = (1 - idle) / task**scenario.zipf_exponent / normaliser
        for step in range(1, neighbours + 1):
            matrix[task, (task + step) % (tasks + 1)] += (1 - idle) / neighbours
    return matrix


def splitmix(key, counter):
    bits = (int(key) + counter * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def uniform(key, counter):
    return ((splitmix(key, counter) >> 12) + 0.5) / 2**52


def look_up(alias, draw):
    column, rest = divmod(draw * len(alias.keep), 1)
    return int(column) if rest < alias.keep[int(column)] else alias.other[int(column)]


def zipf_request(zipf, key, slot, user):
    by_rank = list(range(len(zipf.ranks.keep)))
    if zipf.period and slot >= zipf.period:
        for rank in range(2, len(by_rank)):
            other = 1 + int(uniform(splitmix(zipf.shuffle_key, slot // zipf.period), rank) * rank)
            by_rank[rank], by_rank[other] = by_rank[other], by_rank[rank]
    return by_rank[look_up(zipf.ranks, uniform(splitmix(key, slot), user))]
