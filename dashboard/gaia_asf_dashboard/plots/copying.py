"""Copies of Bokeh figures. `Model.clone` is shallow, and a model can be in only one visitor's document."""

from typing import Any

from bokeh.core.property.vectorization import Field, Value
from bokeh.model import Model
from bokeh.models import Plot


def deep_copy(original: Model) -> Any:
    """Of a model and all that it refers to. Arrays are shared."""
    copies: dict[str, Model] = {}
    pending: list[Model] = []

    def copied(value: Any) -> Any:
        if isinstance(value, Model):
            if value.id not in copies:
                copies[value.id] = Plot() if isinstance(value, Plot) else type(value)()  # `figure` would add axes
                pending.append(value)
            return copies[value.id]
        if isinstance(value, dict):
            return {key: copied(item) for key, item in value.items()}
        for kind in (list, tuple, set):
            if isinstance(value, kind):
                return kind(map(copied, value))
        if isinstance(value, Field | Value):
            return type(value)(**{name: copied(item) for name, item in vars(value).items()})
        return value

    root = copied(original)
    while pending:
        model = pending.pop()
        given = model.properties_with_values(include_defaults=False)
        copies[model.id].update(**copied({k: v for k, v in given.items() if not model.lookup(k).property.readonly}))
    return root
