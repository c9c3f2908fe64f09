"""Run a user's torch module in eval mode, and give it back as it was. Torch is never imported."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

from msec_env.adapt.guard import SavedBuffers, keep_buffers_of
from msec_env.utils.arrays import Array

# Steps of autograd that pick or rearrange numbers without changing them.
_REARRANGING = ("Alias", "Reshape", "Select", "Slice", "Squeeze", "ToCopy", "Unsqueeze", "View")


def module_behind(function: Any) -> Any:
    """The torch module that `function` is, or is a method of; else None."""
    torch, owner = sys.modules.get("torch"), getattr(function, "__self__", function)
    return owner if torch and isinstance(owner, torch.nn.Module) else None


@contextmanager
def evaluating(module: Any) -> Iterator[None]:
    """Eval mode for a while. Each submodule then gets back the mode that it had."""
    # A frozen module has no mode.
    training = [part for part in module.modules() if getattr(part, "training", False)]
    if training and any(map(_has_its_own_switch, module.modules())):
        with _switched_by_its_own_code(module):
            yield
        return
    for part in training:  # this is all that torch's own `eval` does, and is quicker
        part.training = False
    try:
        yield
    finally:
        for part in training:
            part.training = True


def _has_its_own_switch(part: Any) -> bool:
    stock = sys.modules["torch"].nn.Module
    methods = (part.train, stock.train), (part.eval, stock.eval)
    return any(getattr(own, "__func__", None) is not usual for own, usual in methods)


@contextmanager
def _switched_by_its_own_code(module: Any) -> Iterator[None]:
    """Its `train(mode)` can do anything, and need not undo it exactly, so its state is kept."""
    keep_buffers_of(module)  # or they would first be seen, and kept, in eval mode
    parts = list(module.modules())
    modes = [getattr(part, "training", False) for part in parts]
    attributes = [dict(vars(part)) for part in parts]
    buffers = [SavedBuffers(part) for part in parts]
    weights = [(own, own.detach().clone(), own.requires_grad) for own in module.parameters()]
    try:
        with suppress(NotImplementedError):  # an exported module has one mode for good
            module.eval()
        yield
    finally:
        # Outermost first, since each call also sets the parts inside.
        for part, mode in zip(parts, modes, strict=True):
            if getattr(part, "training", False) != mode:
                part.train(mode)
        for part, own_attributes, own_buffers in zip(parts, attributes, buffers, strict=True):
            vars(part).clear()
            vars(part).update(own_attributes)
            own_buffers.restore()
        for parameter, content, requires_grad in weights:
            parameter.data.copy_(content)
            parameter.requires_grad_(requires_grad)


def tensor_for(module: Any, observations: Array) -> Any:
    """Observations on the module's device and in its type, or whole numbers for an embedding."""
    torch = sys.modules["torch"]
    tensors = () if module is None else chain(module.parameters(), module.buffers())
    like = next((tensor for tensor in tensors if tensor.is_floating_point()), torch.zeros(()))
    stays_whole = observations.dtype.kind == "i" and _takes_whole_numbers(module)
    return torch.tensor(observations, dtype=None if stays_whole else like.dtype, device=like.device)


def _takes_whole_numbers(module: Any) -> bool:
    nn = sys.modules["torch"].nn
    layers = [] if module is None else list(module.modules())
    if any(isinstance(layer, nn.Embedding) for layer in layers):
        return True
    return not any(isinstance(layer, nn.Linear) for layer in layers)


def is_dynamically_quantised(module: Any) -> bool:
    """Such a module rounds by the range of its whole batch, so only a lone row has one answer."""
    return any(".quantized.dynamic" in type(part).__module__ for part in module.modules())


def comes_from_a_linear_layer(outputs: Any) -> bool:
    """Whether autograd shows that a tensor's numbers are those of a linear layer, unsquashed."""
    step = getattr(outputs, "grad_fn", None)
    while step is not None and step.name().startswith(_REARRANGING):
        step = step.next_functions[0][0]
    return step is not None and bool(step.name().startswith("Addmm"))
