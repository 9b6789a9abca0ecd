"""What rows, manifests and titles say of a noise model."""

from typing import Any

from hgp_stim.noise.models import NOISE_MODELS, NoiseModel, scale_for


def describe_noise(model: NoiseModel) -> dict[str, Any]:
    """The keys that stand for a model in rows and manifests. A named model is its name alone.

    Bias and erasure stand apart from the rest, so that a curve can run along either.

    >>> from hgp_stim.noise.models import noise_model
    >>> describe_noise(noise_model("si1000", bias=10))
    {'noise': 'si1000', 'bias': 10.0}
    """
    content = model.to_json()
    apart = {key: content.pop(key) for key in ("bias", "erasure") if key in content}
    return {"noise": model.label} | apart | ({} if model.label in NOISE_MODELS else {"noise_model": content})


def noise_text(model: NoiseModel, p: float | None) -> str:
    """The noise in a few words.

    >>> from hgp_stim.noise.models import noise_model
    >>> noise_text(noise_model("uniform", erasure=0.5), 0.001)
    'uniform noise at p = 0.001, erasure 0.5'
    """
    if not scale_for(model, p):
        return "no noise"
    terms = [f"{model.label} noise" + (f" at p = {p:g}" if (p := strength_of(model, p)) else "")]
    terms += [] if model.bias is None else [f"bias {model.bias:g}"]
    return ", ".join(terms + [f"erasure {model.erasure:g}"] * bool(model.erasure))


def strength_of(model: NoiseModel, p: float | None) -> float | None:
    """What rows and manifests give as `p`: the one asked for, or else the model's own."""
    return model.p if p is None else p
