"""Why a solver would not solve, in words that say what to do."""

import re

from hubflow.instances.errors import SolverError
from hubflow.solvers.gateway.catalogue import BAD_OPTION, CATALOGUE, Traits
from hubflow.solvers.gateway.shape import Extra

_LICENCE = re.compile(r"licen[cs]e|size.limit|too large|too many rows|1016|community", re.IGNORECASE)
_UNSUPPORTED = re.compile(r"not support|unsupported|degree|nonlinear|convex|PSD", re.IGNORECASE)


def check_takes(name: str, traits: Traits, extras: frozenset[Extra]) -> None:
    for refused in traits.refuses:
        if refused <= extras:
            raise cannot_take(name, _words(refused), extras)


def cannot_take(name: str, what: str, extras: frozenset[Extra]) -> SolverError:
    able = [
        f'"{other}"'
        for other, traits in CATALOGUE.items()
        if other not in name.lower() and not any(refused <= extras for refused in traits.refuses)
    ]
    advice = f", or use solver={' or '.join(able[:2])}" if able else ""
    return SolverError(f"{name} cannot take this model, as it has {what}. Keep added rules linear{advice}.")


def check_options(name: str, evidence: str) -> None:
    if refused := re.search(BAD_OPTION, evidence):
        raise SolverError(f"{name} refused an option ({refused.group()}). Check its spelling and its range.")


def failure(name: str, cause: str, extras: frozenset[Extra], licensed: bool) -> SolverError:
    cause = cause.strip()
    if licensed and _LICENCE.search(cause):
        return SolverError(
            f"{name} refused the model under its licence; free licences take only a few thousand "
            f'variables. Use solver="highs", or a full licence. It said: {cause}'
        )
    if extras and _UNSUPPORTED.search(cause):
        return cannot_take(name, f"{_words(extras)} ({cause.splitlines()[0].rstrip('.')})", extras)
    return SolverError(f"{name} failed: {cause.rstrip('.')}. Check its options, or try another solver.")


def _words(extras: frozenset[Extra]) -> str:
    return " and ".join(extra.value for extra in Extra if extra in extras)
