"""Draws docs/images/report.png from a generated recording. Run it from the repository's root."""

import tempfile
from pathlib import Path

from tools import ELECTRODES, chromium, eegdfa, generate, write_edf


def main() -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        write_edf(folder / "generated.edf", generate(60, seed=1), list(ELECTRODES))
        eegdfa(folder, "report", "generated.edf", "--out", "report.html")
        page = browser.new_page(viewport={"width": 1200, "height": 2400}, device_scale_factor=1.5)
        page.goto((folder / "report.html").as_uri())
        row = page.locator("figure", has_text="F(k) with both fits").bounding_box()
        assert row is not None
        top, height = row["y"] - 10, row["height"] + 20
        page.screenshot(path="docs/images/report.png", clip={"x": 8, "y": top, "width": 1184, "height": height})


if __name__ == "__main__":
    main()
