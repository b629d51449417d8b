"""Detrended fluctuation analysis of EEG. A research tool: it gives no diagnosis.

Three lines give a first result::

    import eegdfa, mne
    result = eegdfa.analyze(mne.io.read_raw("rest.edf"))
    print(result.epochs)
"""

from ._client import Client, analyze
from ._errors import AnalysisWarning, Error
from ._options import AnalyzeOptions, Reading, ScreenOptions, Settings
from ._result import Result
from ._screening import Screening, screen

__all__ = [
    "AnalysisWarning",
    "AnalyzeOptions",
    "Client",
    "Error",
    "Reading",
    "Result",
    "ScreenOptions",
    "Screening",
    "Settings",
    "analyze",
    "screen",
]
