import json

import pytest
from tools import ELECTRODES, chromium, eegdfa, generate, write_edf

MARKUP = '<img src=x>"&lt;'
HOSTILE_FILE = "<script>alert(1)<&>'.edf"
GROUP = "</title><b>x"
RECORDING_KINDS = {
    **{preset: [] for preset in ["two-region", "long-range", "classic", "envelope", "cross-correlation"]},
    "sleep": ["--surrogate"],
    "multifractal": ["--surrogates=3"],
    "bands": ["--band=theta", "--band=15,20"],
}


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """A page of every kind. In each, a label, a file name or a group holds markup."""
    folder = tmp_path_factory.mktemp("reports")
    names = [MARKUP if name == "Cz" else name for name in ELECTRODES]
    rows = generate(120, seed=1)
    rows[:4, 5000:5200] += 400
    write_edf(folder / HOSTILE_FILE, rows, names)
    (folder / "stages.txt").write_text("W\nN2\nN2\nR\n")
    options = ["--channels", ",".join(names), "--stages", "stages.txt"]
    for kind, extra in RECORDING_KINDS.items():
        preset = "envelope" if kind == "bands" else kind
        eegdfa(folder, "report", HOSTILE_FILE, "--preset", preset, *options, *extra, "--out", f"{kind}.html")
        result = eegdfa(folder, "analyze", HOSTILE_FILE, "--preset", preset, *options, "--curves", "--format", "json")
        (folder / f"{kind}.json").write_bytes(result)

    (folder / "archive").mkdir()
    labels = ["file\tsubject\tgroup"]
    for n in range(10):
        write_edf(folder / "archive" / f"<i>{n}.edf", generate(20, seed=n), list(ELECTRODES))
        labels.append(f"<i>{n}.edf\t<u>{n}\t{GROUP if n % 2 else 'control'}")
    (folder / "labels.tsv").write_text("\n".join(labels))
    (folder / "archive" / HOSTILE_FILE).write_text("not a recording")
    eegdfa(folder, "screen", "archive", "--out", "screened", status=1)
    eegdfa(folder, "report", "screened", "--out", "screening.html")
    (folder / "cohort.json").write_bytes(
        eegdfa(folder, "cohort", "screened", "--labels", "labels.tsv", "--format", "json")
    )
    eegdfa(folder, "report", "cohort.json", "--out", "cohort.html")
    return folder


@pytest.fixture(scope="session")
def result(folder):
    return lambda kind: json.loads((folder / f"{kind}.json").read_bytes())


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def load(folder, browser):
    """Opens a page. The test fails if the page logs anything, throws, or asks for anything but itself."""
    contexts, complaints = [], []

    def load(kind, width=1200, **options):
        url = (folder / f"{kind}.html").as_uri()
        contexts.append(browser.new_context(viewport={"width": width, "height": 900}, offline=True, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.message))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == url or complaints.append(request.url))
        page.goto(url)
        return page

    yield load
    for context in contexts:
        context.close()
    assert complaints == []
