"""Metropolis-Hastings with independent proposals from a t distribution fitted to the posterior."""

from dataclasses import dataclass

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import FitError
from krigbench.methods.nngp_response.posterior import Posterior, State

# Tails heavier than the posterior's keep an independence sampler from sticking (Tierney 1994).
DEGREES_OF_FREEDOM = 4
PILOT_DRAWS = 50
PILOT_ROUNDS = 6
# A pilot whose weights have this effective share of its draws needs no further round.
GOOD_PILOT = 0.55
# The old proposal counts as this many draws when a pilot refits it.
INERTIA = 4


@dataclass(frozen=True)
class Proposal:
    centre: Floats
    spread: Floats


@dataclass(frozen=True)
class Chain:
    states: list[State]
    acceptance: float


def _propose(
    posterior: Posterior, proposal: Proposal, count: int, rng: np.random.Generator
) -> tuple[Floats, list[State], Floats]:
    """Positions, states and log importance weights of `count` proposals within the prior's support.

    Redrawing those outside only rescales the proposal's density, which cancels from every ratio.
    """
    root, size = np.linalg.cholesky(proposal.spread), len(proposal.centre)
    positions, states, weights = [], [], []
    for _ in range(1000 * count):
        standard = rng.standard_normal(size) / np.sqrt(rng.chisquare(DEGREES_OF_FREEDOM) / DEGREES_OF_FREEDOM)
        position = proposal.centre + root @ standard
        if (state := posterior.at(position)) is None:
            continue
        positions.append(position)
        states.append(state)
        tail = (DEGREES_OF_FREEDOM + size) / 2 * np.log1p(standard @ standard / DEGREES_OF_FREEDOM)
        weights.append(state.log_density + tail)
        if len(states) == count:
            return np.array(positions), states, np.array(weights)
    raise FitError("nearly all proposals fell outside the prior; widen range_bounds, or fix the range")


def fit_proposal(posterior: Posterior, proposal: Proposal, rng: np.random.Generator) -> Proposal:
    """From a first guess, match the moments of importance-weighted pilot draws."""
    for round_ in range(PILOT_ROUNDS):
        positions, _, log_weights = _propose(posterior, proposal, PILOT_DRAWS, rng)
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        effective = 1 / (weights @ weights)
        centre = weights @ positions
        scatter = (positions - centre).T * weights @ (positions - centre)
        proposal = Proposal(centre, (effective * scatter + INERTIA * proposal.spread) / (effective + INERTIA))
        if round_ > 0 and effective > GOOD_PILOT * PILOT_DRAWS:
            break
    return proposal


def run_chain(posterior: Posterior, proposal: Proposal, draws: int, rng: np.random.Generator) -> Chain:
    """The proposal is fixed by now, so this is an ordinary Markov chain. It starts at the first proposal."""
    _, candidates, weights = _propose(posterior, proposal, draws + draws // 10, rng)
    current, visited = 0, []
    for candidate, slack in enumerate(rng.exponential(size=len(candidates))):
        if weights[candidate] + slack > weights[current]:
            current = candidate
        visited.append(current)
    moved = np.diff(visited)[-draws:] != 0
    return Chain([candidates[index] for index in visited[-draws:]], float(moved.mean()))
