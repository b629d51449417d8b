"""Reports in a real browser: what they draw, and how they answer a pointer, a finger and a keyboard."""

import re

import numpy as np
import pytest
from conftest import GROUP, HOSTILE_FILE, MARKUP, RECORDING_KINDS
from playwright.sync_api import expect
from tools import ELECTRODES, eegdfa, generate, write_edf

KINDS = [*RECORDING_KINDS, "cohort", "screening"]
O1 = str(list(ELECTRODES).index("O1"))


def figure(page, title):
    return page.locator("figure").filter(has=page.get_by_role("heading", name=title, exact=True))


def centre(element):
    box = element.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def read_off(plot, pixel, scale=lambda value: value):
    """The values at a place on the screen, by the tick labels as they are drawn, and a pixel's worth of each."""
    values, steps = [], []
    for axis, name in enumerate("xy"):
        ticks = plot.locator(f".ticks.{name} text").all()
        labels = [scale(float(tick.text_content().replace("−", "-"))) for tick in ticks]
        line = np.polyfit([centre(tick)[axis] for tick in ticks], labels, 1)
        values.append(np.polyval(line, pixel[axis]))
        steps.append(abs(line[0]))
    return np.array(values), np.array(steps)


def assert_at(plot, pixel, expected, scale=lambda value: value):
    values, steps = read_off(plot, pixel, scale)
    assert np.all(np.abs(values - scale(np.array(expected))) < steps), f"{values} is not {expected}"


def ends(path):
    """The first and last point of a line on the screen."""
    return path.evaluate(
        """path => [0, path.getTotalLength()].map(along => {
            const {x, y} = path.getPointAtLength(along).matrixTransform(path.getScreenCTM());
            return [x, y];
        })"""
    )


def shown_epoch(page, result):
    start = float(re.search(r"--start (\S+) --duration", page.inner_text("main"))[1])
    (epoch,) = (epoch for epoch in result["epochs"] if epoch["start_s"] == start)
    return epoch


@pytest.mark.parametrize("width", [1200, 360])
@pytest.mark.parametrize("kind", KINDS)
def test_a_page_loads_cleanly_and_fits_the_screen(load, kind, width):
    page = load(kind, width)
    expect(page.locator("nav select")).to_be_visible()
    expect(page.locator(".notice")).to_contain_text("research use only")
    assert page.locator("figure").count() >= 3
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("getComputedStyle(document.querySelector('.figures')).display") == "grid"


@pytest.mark.parametrize("kind", KINDS)
def test_markup_stays_text(load, kind):
    page = load(kind)
    assert page.locator("img, b, i, u").count() == 0
    assert page.locator("script").count() == 1
    assert (GROUP if kind == "cohort" else HOSTILE_FILE) in page.inner_text("body")
    name = {"cohort": "<u>3", "screening": "<i>3.edf"}.get(kind, MARKUP)
    page.select_option("nav select", label=name)
    expect(page.locator(".readout", has_text=name).first).to_be_visible()
    assert page.locator("img, b, i, u").count() == 0


def test_pointing_names_a_channel_and_highlights_it_everywhere(load):
    page = load("two-region")
    mark = figure(page, "α2 against α1").locator(f'[data-key="{O1}"]')
    mark.scroll_into_view_if_needed()
    page.mouse.move(*centre(mark))
    expect(page.locator("#tip")).to_contain_text("O1: α1")
    for title in ["Traces", "F(k) with both fits", "α1 over the scalp", "Distribution of β"]:
        expect(figure(page, title).locator(".readout")).to_contain_text("O1")
    assert set(page.locator(".on").evaluate_all("marks => marks.map(mark => mark.dataset.key)")) == {O1}
    assert page.locator(".detail:visible").evaluate_all("all => all.map(one => one.parentNode.dataset.key)") == [O1]
    page.mouse.move(1, 1)
    expect(page.locator(".on")).to_have_count(0)


def test_a_tap_holds_a_channel_and_another_lets_it_go(load):
    page = load("two-region", 360, has_touch=True)
    site = figure(page, "α2 over the scalp").locator(f'[data-key="{O1}"] .mark')
    site.scroll_into_view_if_needed()
    page.touchscreen.tap(*(centre(site) + 6))
    expect(page.locator("nav select")).to_have_value(O1)
    expect(figure(page, "α2 against α1").locator(".on")).to_have_count(1)
    page.touchscreen.tap(*centre(site))
    expect(page.locator(".on")).to_have_count(0)


def test_arrow_keys_step_through_a_figure(load):
    page = load("two-region")
    figure(page, "α2 against α1").locator(".drawing").focus()
    for key, name in [("ArrowRight", "Fp1"), ("ArrowRight", "Fp2"), ("ArrowLeft", "Fp1"), ("ArrowLeft", "O2")]:
        page.keyboard.press(key)
        expect(figure(page, "α1 over the scalp").locator(".readout")).to_contain_text(f"{name}:")
    page.keyboard.press("Escape")
    expect(page.locator(".on")).to_have_count(0)


def test_plotted_exponents_equal_the_json(load, result):
    page = load("two-region")
    epoch, plot = shown_epoch(page, result("two-region")), figure(page, "α2 against α1")
    assert epoch["flags"] == [] and len(epoch["channels"]) == 19
    for channel in epoch["channels"]:
        mark = plot.locator(f'[data-key="{channel["index"]}"]')
        assert_at(plot, centre(mark), [channel["alpha1"], channel["alpha2"]])
        assert mark.get_attribute("data-tip").endswith(f"α1 {channel['alpha1']:.3f}, α2 {channel['alpha2']:.3f}")


def test_plotted_fluctuation_and_fits_equal_the_json(load, result):
    page = load("two-region")
    epoch, plot = shown_epoch(page, result("two-region")), figure(page, "F(k) with both fits")
    channel, curve = epoch["channels"][int(O1)], plot.locator(f'[data-key="{O1}"]')
    page.select_option("nav select", O1)
    for pixel, nth in zip(ends(curve.locator(".thin")), [0, -1], strict=True):
        assert_at(plot, pixel, [epoch["windows"][nth], channel["fluctuation"][nth]], np.log)
    for line, name, sizes in zip(
        curve.locator(".solid").all(), ["alpha1", "alpha2"], [(3, 12), (34, 314)], strict=True
    ):
        for pixel, size in zip(ends(line), sizes, strict=True):
            assert_at(plot, pixel, [size, np.exp(channel[f"{name}_fit"]["intercept"]) * size ** channel[name]], np.log)
    values, steps = read_off(plot, ends(curve.locator(".dotted.dark"))[0], np.log)
    assert abs(values[0] - channel["ln_kappa"]) < steps[0]


def test_the_plotted_singularity_spectrum_equals_the_json(load, result):
    page = load("multifractal")
    page.select_option("nav select", O1)
    plot, channel = figure(page, "Singularity spectrum"), result("multifractal")["channels"][int(O1)]
    for pixel, place in zip(ends(plot.locator(".on .detail .solid")), (0, -1), strict=True):
        assert_at(plot, pixel, [channel["singularity"][place], channel["dimension"][place]])
    expect(plot.locator(".on .detail .dashed")).to_be_visible()


def test_each_cell_of_the_matrix_has_the_colour_of_its_coefficient(load, result):
    matrix = load("cross-correlation").locator("figure").first
    find = "(paths, [x, y]) => paths.filter(path => path.isPointInFill({x, y})).map(path => path.classList[1])"
    for pair in result("cross-correlation")["pairs"][::7]:
        middle = [pair["first"] + 0.5, pair["second"] + 0.5]
        for place in (middle, middle[::-1]):
            assert matrix.locator(".cells").evaluate_all(find, place) == [f"v{min(int(5 * pair['rho'][0] + 5), 9)}"]


def test_each_band_has_its_map(load):
    page = load("bands")
    for band in ("theta", "15-20 Hz"):
        assert figure(page, f"{band}: α over the scalp").locator(".site").count() == len(ELECTRODES) - 1


def test_a_trace_has_the_height_of_its_referenced_samples(load, result):
    page = load("two-region")
    first, plot = int(250 * shown_epoch(page, result("two-region"))["start_s"]), figure(page, "Traces").locator(".desk")
    rows = generate(120, seed=1)[:, first : first + 2500]
    samples = rows[int(O1)] - rows.mean(axis=0)
    samples -= samples.mean()
    zero, below = (centre(plot.locator(".ticks.y").get_by_text(name, exact=True))[1] for name in ["O1", "O2"])
    per_pixel = float(plot.locator(".label").text_content().removesuffix(" µV")) / (below - zero)
    box = plot.locator(f'[data-key="{O1}"]').evaluate("trace => trace.getBoundingClientRect().toJSON()")
    drawn = [(zero - box[side]) * per_pixel for side in ["top", "bottom"]]
    assert drawn == pytest.approx([samples.max(), samples.min()], abs=per_pixel)


def test_the_flagged_epoch_and_the_stages_are_marked(load, result):
    panels = figure(load("two-region"), "The indices over time").locator(".desk > svg")
    (flagged,) = (epoch for epoch in result("two-region")["epochs"] if epoch["flags"])
    assert_at(panels.last, centre(panels.last.locator(".mark.c1")), [flagged["start_s"] + 5, flagged["indices"]["t"]])
    rows = {tick.text_content(): centre(tick)[1] for tick in panels.first.locator(".ticks.y text").all()}
    assert [y for _, y in ends(panels.first.locator(".solid"))] == pytest.approx([rows["W"], rows["R"]], abs=1)


def test_plotted_subjects_and_separatrix_equal_the_json(load, result):
    cohort, plot = result("cohort"), figure(load("cohort"), "μ2 against μ1")
    for sample, mark in zip(cohort["samples"], plot.locator(".drawing .mark").all(), strict=True):
        assert_at(plot, centre(mark), [sample["values"]["mu1"], sample["values"]["mu2"]])
    line = cohort["discriminants"][2]["fit"]
    for pixel in ends(plot.locator(".drawing .dashed")):
        values, steps = read_off(plot, pixel)
        assert abs(values @ line["weights"] + line["offset"]) < steps @ np.abs(line["weights"])


def test_the_left_of_the_head_is_on_the_left(load):
    plot = figure(load("two-region"), "α2 over the scalp")
    site = {name: plot.locator(f'[data-tip^="{name}:"] .mark') for name in ["T7", "T8", "Fz", "Pz", "F7", "O2"]}
    left, right = (centre(plot.get_by_text(word, exact=True))[0] for word in ["Left", "Right"])
    assert left < right and centre(site["T7"])[0] < centre(site["T8"])[0]
    assert centre(site["Fz"])[1] < centre(site["Pz"])[1]

    # The generated slow waves are at the left front, so the colour there is the highest.
    def level(element):
        element.scroll_into_view_if_needed()
        script = "([x, y]) => document.elementsFromPoint(x, y).find(one => one.matches('.band')).classList[1]"
        return int(element.page.evaluate(script, centre(element).tolist())[1:])

    assert level(site["F7"]) >= 7 and level(site["T8"]) <= 5 and level(site["O2"]) <= 2


def test_a_printed_page_keeps_its_figures_and_drops_its_controls(load):
    page = load("two-region", 700)
    page.emulate_media(media="print")
    expect(page.locator("nav")).to_be_hidden()
    assert page.locator("figure:visible").count() == page.locator("figure").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_a_day_long_recording_stays_under_5_mb(tmp_path):
    write_edf(tmp_path / "day.edf", generate(600, seed=2, rate=100)[:8], list(ELECTRODES)[:8], rate=100, repeats=144)
    (tmp_path / "stages.txt").write_text("W\nN1\nN2\nN3\nR\n" * 576)
    eegdfa(tmp_path, "report", "day.edf", "--stages", "stages.txt", "--out", "day.html")
    (tmp_path / "day.edf").unlink()
    assert "8640 epochs" in (tmp_path / "day.html").read_text(encoding="utf-8")
    assert (tmp_path / "day.html").stat().st_size < 5e6


@pytest.mark.parametrize("preset", ["two-region", "long-range", "sleep", "multifractal", "cross-correlation"])
def test_256_channels_stay_under_5_mb(tmp_path, preset):
    names = [f"E{n + 1}" for n in range(256)]
    write_edf(tmp_path / "net.edf", np.vstack([generate(60, seed) for seed in range(14)])[:256], names)
    height, turn = np.linspace(1, -0.3, 256), 2.4 * np.arange(256)
    places = np.column_stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height])
    (tmp_path / "net.sfp").write_text("".join(f"{n} {x} {y} {z}\n" for n, (x, y, z) in zip(names, places, strict=True)))
    eegdfa(tmp_path, "report", "net.edf", "--preset", preset, "--positions", "net.sfp", "--out", "net.html")
    assert 'data-key="255"' in (tmp_path / "net.html").read_text(encoding="utf-8")
    assert (tmp_path / "net.html").stat().st_size < 5e6
