"""The messages of `eegdfa.v1`, and their conversion from options and to the command's JSON.

The classes are made from `eegdfa.binpb`, a descriptor set of proto/. Unlike generated code, it works with any version
of the protobuf runtime, and does not clash with stubs that a program has generated for itself.
"""

import functools
import importlib.resources
from collections.abc import Callable, Mapping
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from ._errors import Error

_POOL = descriptor_pool.DescriptorPool()
for _file in descriptor_pb2.FileDescriptorSet.FromString(
    importlib.resources.files("eegdfa").joinpath("eegdfa.binpb").read_bytes()
).file:
    _POOL.Add(_file)

# The fields that JSON leaves out when they are empty, besides every `absent`.
_OMITTED = {
    "Analysis.model",
    "Analysis.reading",
    "ClassicChannel.spectrum",
    "Epoch.spectral",
    "Epoch.windows",
    "EpochChannel.fluctuation",
    "LongRangeChannel.autocorrelation",
    "LongRangeChannel.spectrum",
    "SleepStage.surrogate",
    "Summary.spectral",
    "Summary.stages",
}
_PAIRS = {"Settings.band_hz", "Settings.fit_range"}


@functools.cache
def message(name: str) -> Any:
    """The class of the message with this name."""
    return message_factory.GetMessageClass(_POOL.FindMessageTypeByName(f"eegdfa.v1.{name}"))


def settings(options: Mapping[str, Any]) -> Any:
    made = message("Settings")()
    for name, value in options.items():
        if enum := made.DESCRIPTOR.fields_by_name[name].enum_type:
            numbers = {text: number for number, text in _names(enum).items() if number}
            if value not in numbers:
                raise Error("invalid_settings", f"{name} must be one of {', '.join(numbers)}, not {value!r}")
            value = numbers[value]
        try:
            made.MergeFrom(message("Settings")(**{name: value}))
        except (TypeError, ValueError) as error:
            raise Error("invalid_settings", f"{name} cannot be {value!r}: {error}") from None
    return made


def analysis_json(analysis: Any) -> dict[str, Any]:
    """An Analysis as `eegdfa analyze --format json` prints it."""
    fields = to_json(analysis)
    figures = {field.name: fields.pop(field.name) for field in analysis.DESCRIPTOR.oneofs_by_name["figures"].fields}
    preset = analysis.WhichOneof("figures")
    if preset is None:
        raise Error("internal", "the server sent figures that this client does not know: upgrade eegdfa")
    return {**fields, "preset": preset.replace("_", "-"), **figures[preset]}


def to_json(source: Any) -> dict[str, Any]:
    fields = {}
    for name, has_presence, convert, may_be_omitted in _fields(source.DESCRIPTOR):
        value = None if has_presence and not source.HasField(name) else convert(getattr(source, name))
        if value or not may_be_omitted:
            fields[name] = value
    fields.update(fields.pop("increments", None) or {})
    return fields


@functools.cache
def _fields(descriptor: Any) -> list[tuple[str, bool, Callable[[Any], Any], bool]]:
    return [
        (field.name, field.has_presence, _converter(field), field.name == "absent" or _short_name(field) in _OMITTED)
        for field in descriptor.fields
    ]


def _converter(field: Any) -> Callable[[Any], Any]:
    if field.message_type and field.message_type.GetOptions().map_entry:
        of_value = _converter(field.message_type.fields_by_name["value"])
        return lambda entries: {key: of_value(entries[key]) for key in sorted(entries)}
    one: Callable[[Any], Any] = to_json if field.message_type else lambda value: value
    if field.enum_type:
        names = _names(field.enum_type)
        one = lambda number: names.get(number, "unknown")  # noqa: E731
    if _short_name(field) in _PAIRS:
        return lambda values: list(values) or None
    # `is_repeated` replaced `label` in protobuf 6.
    is_repeated = field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED
    return (lambda values: [one(value) for value in values]) if is_repeated else one


def _short_name(field: Any) -> str:
    return f"{field.containing_type.name}.{field.name}"


def _names(enum: Any) -> dict[int, str]:
    """The JSON name of each value."""
    prefix = enum.values_by_number[0].name.removesuffix("UNSPECIFIED")
    names = {value.number: value.name.removeprefix(prefix) for value in enum.values}
    if enum.name == "Stage":
        return names
    joint = "-" if enum.name in ("Preset", "Montage") else "_"
    return {number: name.lower().replace("_", joint) for number, name in names.items()}
