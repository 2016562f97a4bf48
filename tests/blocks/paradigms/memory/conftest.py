import pytest
from pulse import pulse  # noqa: F401

import flowbci


@pytest.fixture(scope="session")
def calibration(tmp_path_factory):
    """The toy person's calibration, at about a third of the published length."""
    model = tmp_path_factory.mktemp("calibration") / "model.json"
    length = {"practice": 0, "baseline": 40, "calibration": 45, "break": 5}
    params = {"save": str(model), "length": length}
    return flowbci.load("memory/calibrate").run(params=params, seed=1000)


@pytest.fixture
def calibrated(calibration):
    """Params for memory/training from that calibration, with phases of the given lengths."""

    def calibrated(*conditions, task=60, rest=5, **params):
        length = dict.fromkeys(["practice", "baseline", "calibration"], 0)
        params["length"] = length | {"rest": rest, "break": rest, "task": task}
        params |= {key: calibration.metrics[key] for key in ("iaf", "itf")}
        params |= {"conditions": list(conditions)} if conditions else {}
        return params | {"model": calibration.summary["params"]["save"]}

    return calibrated
