"""Code that was written for release 0.1.0 keeps running: names may be added, and none may go."""

import inspect
import pkgutil
import typing
from inspect import Parameter

import pytest
from support import REPOSITORY

import eegdfa
import eegdfa.dask

NAMES = {
    "eegdfa": """AnalysisWarning AnalyzeOptions Client Error Reading Result ScreenOptions Screening Settings analyze
        screen""",
    "eegdfa.dask": "screen",
}
PROPERTIES = {"Result": "recording epochs channels warnings", "Screening": "settings is_complete"}

# As in a definition: `=` marks a default, and what follows `*` is given by keyword.
SIGNATURES = {
    "analyze": "recording",
    "screen": "inputs out",
    "dask.screen": "client inputs out * shards= retries=",
    "Client": "server= * token= ca_cert= client_cert= client_key= retry_for_s= timeout_s= backend= threads= model=",
    "Client.analyze": "self recording",
    "Client.info": "self",
    "Client.close": "self",
    "Client.__enter__": "self",
    "Client.__exit__": "self",
    "Error": "code message",
    "Result": "data",
    "Screening": "folder",
    "Screening.recordings": "self",
    "Screening.epochs": "self paths= columns=",
    "Screening.channels": "self paths= columns=",
}
OPTIONS = {
    "analyze": "AnalyzeOptions",
    "Client.analyze": "AnalyzeOptions",
    "screen": "ScreenOptions",
    "dask.screen": "ScreenOptions",
}

SETTINGS = """preset curves start_s duration_s channels exclude montage reference notch_hz native_rate epoch_s spectral
    windows fit_range order overlap both_ends no_integrate average band_hz remove_alpha surrogate seed"""
READING = "rate_hz channel_axis decimal blank_is_missing stages stage_codes stage_epoch_s"
KEYS = {
    "Settings": SETTINGS,
    "Reading": READING,
    "AnalyzeOptions": f"{SETTINGS} {READING} id channel_names unit",
    "ScreenOptions": f"""{SETTINGS} {READING} model replace_input checkpoint_s jobs threads backend max_channels
        max_rate_hz max_windows server retry_for_s token_file ca_cert client_cert client_key""",
}
CHOICES = {
    "preset": {"two-region", "two-region-2005", "long-range", "sleep", "classic", "envelope"},
    "montage": {"10-20"},
    "average": {"rms", "mean"},
    "channel_axis": {0, 1},
    "decimal": {"point", "comma"},
    "stage_codes": {"aasm", "rk"},
    "backend": {"auto", "cpu", "gpu"},
}


def named(name):
    return pkgutil.resolve_name(f"eegdfa.{name}")


def literals(hint):
    if typing.get_origin(hint) is typing.Literal:
        return set(typing.get_args(hint))
    return set().union(*map(literals, typing.get_args(hint)))


@pytest.mark.parametrize("name", NAMES)
def test_modules_export_their_names(name):
    module = pkgutil.resolve_name(name)
    assert set(NAMES[name].split()) <= set(module.__all__) & set(dir(module))


@pytest.mark.parametrize("name", PROPERTIES)
def test_properties_stay_properties(name):
    for attribute in PROPERTIES[name].split():
        assert not callable(getattr(named(name), attribute)), attribute


@pytest.mark.parametrize("name", SIGNATURES)
def test_released_calls_still_fit(name):
    signature = inspect.signature(named(name))
    positional = [word.rstrip("=") for word in SIGNATURES[name].partition("*")[0].split()]
    words = SIGNATURES[name].replace("*", "").split()
    by_either = [key for key, value in signature.parameters.items() if value.kind is Parameter.POSITIONAL_OR_KEYWORD]
    assert by_either[: len(positional)] == positional
    assert {word.rstrip("=") for word in words} <= signature.parameters.keys()
    required = [word for word in words if not word.endswith("=")]
    assert list(signature.bind(*required).arguments) == required


@pytest.mark.parametrize("name", OPTIONS)
def test_calls_take_their_options(name):
    [options] = [p for p in inspect.signature(named(name)).parameters.values() if p.kind is Parameter.VAR_KEYWORD]
    assert options.annotation == typing.Unpack[named(OPTIONS[name])]


@pytest.mark.parametrize("name", KEYS)
def test_options_keep_their_keys_and_need_none(name):
    assert set(KEYS[name].split()) <= named(name).__optional_keys__
    assert not named(name).__required_keys__


@pytest.mark.parametrize("key", CHOICES)
def test_options_keep_their_choices(key):
    assert CHOICES[key] <= literals(typing.get_type_hints(eegdfa.ScreenOptions)[key])


def test_instances_keep_their_attributes_and_base_classes():
    error = eegdfa.Error("io", "lost")
    assert isinstance(error, Exception) and error.code == "io" and error.message == "lost"
    assert issubclass(eegdfa.AnalysisWarning, UserWarning)
    assert eegdfa.Result({"id": "rest"}).data == {"id": "rest"}


@pytest.mark.parametrize("preset", ["two-region", "classic", "long-range", "sleep"])
def test_a_released_screening_opens(preset):
    folder = REPOSITORY / "tests/release/fixtures/0.1.0" / preset
    screening = eegdfa.Screening(folder)
    assert screening.folder == folder and screening.is_complete and screening.settings["preset"] == preset
    analysed = set(screening.recordings().query("status == 'ok'")["path"])
    assert "s1.edf" in analysed and set(screening.channels()["path"]) == analysed
    assert len(screening.epochs()) == (len(analysed) if preset == "two-region" else 0)
