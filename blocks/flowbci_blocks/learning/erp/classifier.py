"""Telling target epochs from the others."""

import hashlib
from itertools import compress
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from flowbci.engine import (
    Array,
    Block,
    Epochs,
    Event,
    Events,
    InputError,
    Labels,
    Plot,
    matches,
    param,
)
from flowbci.engine.validation import STRICT
from flowbci_blocks.learning.erp.covariance import covariances, tangent, whitener
from flowbci_blocks.learning.erp.two_classes import Layout, TwoClassLearner, checked_array
from flowbci_blocks.learning.erp.xdawn import ranked, ranking_plot, xdawn
from flowbci_blocks.learning.estimators import Model, fit_model

_SD_PER_MAD = 1.4826
_FEW_ELECTRODES = 6
_MOST_FEATURES = 5000
_FINGERPRINTS = 32


class Vote(BaseModel):
    """An estimator, and the SD of its scores in the calibration."""

    model_config = STRICT
    estimator: Model
    spread: float = Field(gt=0)


class CovarianceVote(Vote):
    prototype: list[list[float]]
    whitener: list[list[float]]


class Pipeline(BaseModel):
    model_config = STRICT
    layout: Layout
    limits: list[float] | None  # by channel
    filters: list[list[float]] = Field(min_length=1)
    waveform: Vote
    covariance: CovarianceVote | None
    # The rest describes the calibration.
    epochs: int
    weights: list[float]
    target: list[list[float]]
    nontarget: list[list[float]]
    fingerprints: list[str]


def _fingerprint(samples: Array) -> str:
    return hashlib.blake2s(samples.tobytes(), digest_size=8).hexdigest()


def _robust_sd(epochs: Array) -> Array:
    """By channel; 0 if it is flat."""
    centred = epochs - np.median(epochs, (0, 2))[:, None]
    spread = _SD_PER_MAD * np.median(np.abs(centred), (0, 2))
    return np.where(spread > 1e-6 * epochs.std((0, 2)), spread, epochs.std((0, 2)))


class Classifier(TwoClassLearner, name="classifier"):
    """Learn to tell target epochs from the others, then score each: higher is more like a target.

    The steps are clipping, xDAWN and a scikit-learn estimator, and are fitted together. `out` has
    each epoch's label and score, once there is a fit. `fitted` announces each fit.
    """

    Fit = Pipeline
    outputs = {"out": Events, "fitted": Events}
    estimator: Literal["lda", "logistic", "linear_svm", "svm", "forest"] = param(
        "lda", "The estimator. lda is linear discriminant analysis with Ledoit-Wolf shrinkage."
    )
    components: int = param(0, "Reduce the channels to this many by xDAWN; 0 keeps them.", ge=0)
    fewest_channels: int = param(
        _FEW_ELECTRODES + 1, "With fewer channels than this, xDAWN is left out.", ge=1
    )
    clip: float = param(
        0, "Clip each channel at this many robust SDs, to blunt artefacts; 0 does not.", ge=0
    )
    covariance: bool = param(
        False, "Add the score of a second estimator, on each epoch's covariance with the target's."
    )
    pretrained: bool = param(False, "Refuse to start without a fit, from `train_on` or `load`.")

    def prepare(self, x: Epochs) -> tuple[Events, Events]:
        if self.pretrained and not (self.train_on or self.load):
            raise InputError("give the recording of a calibration, or `load` a fit", "train_on")
        self._input, count = x, len(x.channels)
        self._reduces = 0 < self.components <= count and count >= self.fewest_channels
        if self.components and not self._reduces:
            self.notes.append(f"xDAWN is left out, as there are only {count} channels")
        rows = self.components if self._reduces else count
        if x.length < 2:
            raise InputError("an epoch needs 2 samples or more", "in")
        if max(rows * x.length, rows * (2 * rows + 1) * self.covariance) > _MOST_FEATURES:
            raise InputError(
                f"{rows} channels of {x.length} samples give over {_MOST_FEATURES} features. "
                "Put a `decimate_epochs` before it, or set `components`"
            )
        return Events(), Events()

    def _vote(self, features: Array, is_target: Any) -> dict[str, Any]:
        model = fit_model(self.estimator, features, is_target, self.context.seed)
        return {"estimator": model, "spread": float(model.scores(features).std()) or 1.0}

    def fit_to(self, epochs: Array, is_target: Any) -> Pipeline:
        spread = _robust_sd(epochs)
        limits = np.abs(np.median(epochs, (0, 2))) + self.clip * spread if self.clip else None
        clipped = epochs if limits is None else epochs.clip(-limits[:, None], limits[:, None])
        filters, weights = xdawn(clipped, is_target, self.components or len(spread))
        if not self._reduces:
            filters = np.diag(1 / np.where(spread > 0, spread, np.inf))
        sources, second = filters @ clipped, None
        if self.covariance:
            prototype = sources[is_target].mean(0)
            prototype /= prototype.std() or 1
            whiten = whitener(matrices := covariances(sources, prototype))
            second = CovarianceVote(
                **self._vote(tangent(matrices, whiten), is_target),
                prototype=prototype.tolist(),
                whitener=whiten.tolist(),
            )
        return Pipeline(
            layout=Layout.of(self._input),
            limits=None if limits is None else limits.tolist(),
            filters=filters.tolist(),
            waveform=Vote(**self._vote(sources.reshape(len(sources), -1), is_target)),
            covariance=second,
            epochs=len(epochs),
            weights=weights.tolist(),
            target=epochs[is_target].mean(0).tolist(),
            nontarget=epochs[~is_target].mean(0).tolist(),
            fingerprints=[*map(_fingerprint, epochs[:: -(-len(epochs) // _FINGERPRINTS)])],
        )

    def use(self, fit: Pipeline) -> None:
        fit.layout.require(self._input)
        (count, length), rows = (len(self._input.channels), self._input.length), len(fit.filters)
        limits = np.inf if fit.limits is None else checked_array(fit.limits, count, 1)
        filters, waveform = checked_array(fit.filters, rows, count), fit.waveform.estimator.scorer()
        means = checked_array([fit.target, fit.nontarget], 2, count, length)
        checked_array(fit.weights, count)
        if second := fit.covariance:
            prototype = checked_array(second.prototype, rows, length)
            whiten = checked_array(second.whitener, 2 * rows, 2 * rows)
            covariance = second.estimator.scorer()

        def score(samples: Array) -> float:
            sources = (filters @ samples.clip(-limits, limits))[None]
            total = waveform(sources.reshape(1, -1)) / fit.waveform.spread
            if second:
                features = tangent(covariances(sources, prototype), whiten)
                total += covariance(features) / second.spread
            return float(total[0])

        score(means[0])  # a damaged fit fails now, not at the first flash
        self._score, self._fitted_to = score, set(fit.fingerprints)
        self._weighted = np.asarray(filters.any(0))
        self.depend_on(self._weighted[None])

    def open(self) -> None:
        super().open()
        if self.context.realtime and not self.train_on:
            # Importing these during the run would stall it.
            import scipy.linalg  # noqa: F401
            from sklearn import discriminant_analysis, ensemble, linear_model, svm  # noqa: F401

    def report(self) -> Any:
        return {"epochs": self.fit.epochs}

    def apply(self, epochs: list[Event]) -> tuple[list[Event], list[Event]]:
        if not self.fit:
            return [], []
        if self.invalid_inputs:
            epochs = list(compress(epochs, ~(self.invalid_inputs[0] @ self._weighted)))
        if any(e.value.any() and _fingerprint(e.value) in self._fitted_to for e in epochs):
            self._fitted_to = set()
            self.context.warn(
                "classifier/no_test",
                f"{self.name}: it is scoring the very epochs that it was fitted to, so the "
                "accuracy is too high and is no test. Use another recording",
            )
        return [e._replace(value=self._score(e.value)) for e in epochs], self.news()

    def _ranking(self) -> dict[str, float]:
        return ranked(self.fit.layout.channels, self.fit.weights)

    def metrics(self) -> dict[str, Any]:
        if not self.fit:
            return {}
        return {"calibration_epochs": self.fit.epochs, "electrodes": list(self._ranking())}

    def plots(self) -> list[Plot]:
        if not (fit := self.fit):
            return []
        x, best = self._input, int(np.argmax(fit.weights))
        series = {"target": fit.target[best], "non-target": fit.nontarget[best]}
        title = f"Calibration averages at {x.channels[best]}"
        times = 1000 * (x.times + float(1 / x.sample_rate) / 2)
        averages = Plot(title, times, series, "ms after the marker", x.unit)
        return [averages, ranking_plot(self._ranking())]


class Auc(Block, name="auc"):
    """The area under the ROC curve of some scores, under this block's name: the chance that a
    target scores above a non-target. There is none unless both kinds came."""

    inputs = {"in": Events}
    outputs = {}
    target: Labels = param("target/*", "The labels of the targets; * stands for any text.")
    nontarget: Labels = param("nontarget/*", "The labels of the non-targets.")

    def reset(self) -> None:
        self._targets: list[float] = []
        self._others: list[float] = []

    def step(self, scores: list[Event]) -> None:
        for event in scores:
            if not isinstance(event.value, int | float):
                continue
            if matches(event.label, self.target):
                self._targets.append(event.value)
            elif matches(event.label, self.nontarget):
                self._others.append(event.value)

    def metrics(self) -> dict[str, Any]:
        if not (self._targets and self._others):
            return {}
        others = np.sort(self._others)
        below = others.searchsorted(self._targets) + others.searchsorted(self._targets, "right")
        return {self.name: float(below.mean() / 2 / len(others))}
