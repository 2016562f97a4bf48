"""Covariance features of an epoch, in the tangent space (after Barachant and Congedo, 2014)."""

from collections.abc import Callable

import numpy as np

from flowbci.engine import Array

_RIDGE = 0.01  # against rows of variance 1; a short epoch's covariance is otherwise singular


def _on_eigenvalues(matrices: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values.clip(1e-12))[..., None, :]) @ vectors.mT


def covariances(epochs: Array, prototype: Array) -> Array:
    """Of each epoch stacked under the target's mean, so that their likeness is part of it."""
    stacked = np.concatenate([np.broadcast_to(prototype, epochs.shape), epochs], 1)
    return stacked @ stacked.mT / stacked.shape[2] + _RIDGE * np.eye(stacked.shape[1])


def whitener(matrices: Array) -> Array:
    """What maps their mean to the identity."""
    return _on_eigenvalues(matrices.mean(0), lambda values: values**-0.5)


def tangent(matrices: Array, whiten: Array) -> Array:
    """A row of features for each matrix."""
    rows, columns = np.triu_indices(len(whiten))
    return _on_eigenvalues(whiten @ matrices @ whiten, np.log)[:, rows, columns]
