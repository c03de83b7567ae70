import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import qtool
from qtool.spectra.figures import bandwidth, centroid, mean_power
from tests.conftest import run
from tests.helpers import segy_bytes, white
from tests.show.browser import chromium, opened

pytestmark = pytest.mark.browser
SECTION = "#sections .u-over"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    run("synth --traces 120 --snr-db 20 -o in.sgy")
    run("compensate in.sgy -o out.sgy --report qc.html")
    with opened(browser, "qc.html") as page:
        yield page


def pixels(page, selector=SECTION):
    page.mouse.move(0, 0)
    shot = Image.open(io.BytesIO(page.locator(selector).first.screenshot()))
    return np.asarray(shot.convert("RGB"), float)[30:-2, 2:-2]


def point(page, across, down):
    box = page.locator(SECTION).first.bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=2)


def drag(page, start, stop):
    point(page, *start)
    page.mouse.down()
    point(page, *stop)
    page.mouse.up()


def numbers(page, selector):
    text = page.inner_text(selector).replace("−", "-")
    return [float(word) for word in re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", text)]


def under(page, across, down):
    """The trace and the time."""
    point(page, across, down)
    trace, _, time, *_ = numbers(page, "#readout")
    return trace, time


def test_a_key_flips_and_the_slider_wipes(page):
    after = pixels(page)
    page.keyboard.press("f")
    before = pixels(page)
    assert np.abs(after - before).mean() > 2
    page.keyboard.press("Space")
    assert (pixels(page) == after).all()
    page.fill("#wipe", "30")
    wiped, edge = pixels(page), round(0.3 * after.shape[1])
    assert np.abs(wiped - before)[:, : edge - 6].max() <= 1
    assert np.abs(wiped - after)[:, edge + 6 :].max() <= 1
    page.keyboard.press("d")
    assert pixels(page)[:40].std() < 0.3 * after[:40].std()  # the top is left as it was


def test_the_cursor_reads_the_files_own_amplitudes(page):
    point(page, 0.3, 0.6)
    trace, _, time, *amplitudes = numbers(page, "#readout")
    assert (trace, time) == pytest.approx((36.5, 1.8), rel=0.02)
    before, after = (
        qtool.read(name).data[int(trace) - 1, round(time / 0.004)] for name in ("in.sgy", "out.sgy")
    )
    assert amplitudes == pytest.approx([before, after, after - before], rel=0.01, abs=1e-3)


def test_zoom_pan_clip_and_colours(page):
    point(page, 0.5, 0.5)
    page.mouse.wheel(0, -250)
    page.wait_for_timeout(100)
    assert under(page, 0.5, 0.5)[1] == pytest.approx(1.5, abs=0.02)
    assert under(page, 0.5, 0.01)[1] > 0.5
    page.get_by_role("button", name="Show all").click()
    page.get_by_role("button", name="Zoom").click()
    drag(page, (0.5, 0.5), (0.75, 0.75))
    assert under(page, 0.5, 0.5) == pytest.approx((75.5, 1.875), rel=0.02)
    page.keyboard.down("Shift")
    drag(page, (0.2, 0.2), (0.8, 0.8))
    page.keyboard.up("Shift")
    assert under(page, 0.8, 0.8) == pytest.approx((66.5, 1.65), rel=0.02)
    page.get_by_role("button", name="Show all").click()
    soft = pixels(page)
    page.fill("#clip", "-10")
    assert pixels(page).std() > 1.5 * soft.std()
    page.select_option("#colours", "Blue and red")
    assert np.ptp(pixels(page), axis=2).mean() > 20 > np.ptp(soft, axis=2).mean()


def test_a_box_gives_the_spectra_that_the_library_does(page):
    first = pixels(page, "#spectra")
    drag(page, (0.1, 0.6), (0.6, 0.9))
    assert np.abs(pixels(page, "#spectra") - first).mean() > 0.5
    left, right, top, base = numbers(page, "#box")
    assert (left, right, top, base) == pytest.approx((12.5, 72.5, 1.8, 2.7), rel=0.05)
    box = np.s_[int(left) - 1 : int(right), round(top / 0.004) : round(base / 0.004) + 1]
    before, after = (qtool.read(name).data[box] for name in ("in.sgy", "out.sgy"))
    expected = []
    for data in (before, after):
        freqs, power = mean_power(data, 0.004, like=before)
        expected += [float(centroid(power, freqs)), bandwidth(power, freqs[1])]
    assert numbers(page, "#spectra-figures") == pytest.approx(expected, rel=0.02)


def test_it_follows_a_dark_theme_and_fits_a_laptop(page):
    light = pixels(page, "#spectra-card").mean()
    page.emulate_media(color_scheme="dark")
    assert pixels(page, "#spectra-card").mean() < 60 < 200 < light
    page.set_viewport_size({"width": 1024, "height": 700})
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")


def test_a_cube_offers_lines_both_ways_with_their_q(browser):
    run("synth pocket --lines 24 --traces 32 --samples 500 -o cube.sgy")
    run("estimate cube.sgy --radius 6 --every 1 -o q.csv --report q.html")
    with opened(browser, "q.html") as page:
        labels = page.locator("#view option").all_inner_texts()
        assert [label.split()[0] for label in labels] == ["Inline"] * 3 + ["Crossline"] * 3
        page.select_option("#view", index=3)
        point(page, 0.5, 0.5)
        assert "Inline" in page.inner_text("#readout")
        middle = page.input_value("#function")
        page.locator("#q-section .u-over").click(position={"x": 3, "y": 100})
        assert page.input_value("#function") != middle
        assert "Q = " in page.inner_text("#q-readout")


def test_a_scan_shows_its_panels_with_one_zoom(browser):
    run("synth --traces 60 -o in.sgy")
    run("compensate in.sgy --scan q=60,90,120 --report scan.html")
    with opened(browser, "scan.html") as page:
        titles = page.locator("#sections .u-title").all_inner_texts()
        assert titles == ["Input", "q = 60", "q = 90", "q = 120"]
        last = pixels(page, "#sections > div:last-child .u-over")
        page.keyboard.press("+")
        assert np.abs(pixels(page, "#sections > div:last-child .u-over") - last).mean() > 2


def test_names_and_header_text_stay_text(browser):
    name, text = "<img src=x onerror=alert(1)>$title.sgy", "C 1 </pre></script><script>alert(2)"
    Path(name).write_bytes(segy_bytes(white(20, 200), text=text.ljust(3200).encode()))
    run("compensate -o out.sgy --report qc.html", name)
    with opened(browser, "qc.html") as page:
        assert page.inner_text("h1") == f"{name}: compensate"
        assert page.text_content("#header").startswith(text)
        assert "passed on unchanged" in page.inner_text(".warnings")


@pytest.mark.parametrize(
    ("model", "command"),
    [
        ("vsp", "estimate --vsp"),
        ("cmp", "estimate --method prestack --velocity 2000 --times 0.6,1.1"),
        ("--traces 40", "estimate --compare --times 0.5,1.5"),
        ("--traces 1", "compensate --q 500"),
        ("marine", "denoise"),
    ],
)
def test_every_kind_of_result_draws(browser, model, command):
    run(f"synth {model} -o in.sgy")
    run(f"{command} in.sgy --report qc.html")
    with opened(browser, "qc.html") as page:
        assert pixels(page).std() > 5
        assert page.is_visible("#q canvas") == (command != "denoise")


def test_the_wipe_can_be_dragged_and_close_up_the_traces_are_wiggles(page):
    page.get_by_role("button", name="Wipe").click()
    drag(page, (0.5, 0.5), (0.2, 0.5))
    assert int(page.input_value("#wipe")) == pytest.approx(20, abs=1)
    page.get_by_role("button", name="After").click()
    page.get_by_role("button", name="Zoom").click()
    drag(page, (0.4, 0.1), (0.55, 0.3))
    shades = pixels(page).mean(axis=2)
    assert np.mean((shades > 40) & (shades < 170)) < 0.15  # black on pale, with few greys


def test_a_compensated_cube_has_maps_and_opens_on_a_line_through_its_pocket(browser):
    run("synth pocket --lines 48 --traces 48 -o cube.sgy")
    run("compensate cube.sgy -o out.sgy --report qc.html --qc-slices 1.2")
    with opened(browser, "qc.html") as page:
        assert 18 < numbers(page, "#view option:first-child")[0] < 31
        assert page.locator("#map option").all_inner_texts()[1] == "Time slice at 1.200 s"
        found = []
        for share in (0.1, 0.5):
            area = page.locator("#tstar-map .u-over")
            box = area.bounding_box()
            area.hover(position={"x": share * box["width"], "y": share * box["height"]})
            found.append(numbers(page, "#map-readout")[-1])
        assert found[1] / found[0] == pytest.approx(3, rel=0.3)


def test_the_panels_of_a_scan_stay_level_under_long_titles(browser):
    run("synth --traces 60 -o in.sgy")
    run("denoise in.sgy --scan window-traces=16,18,20,22,24,26,28,100 --report scan.html")
    with opened(browser, "scan.html") as page:
        page.set_viewport_size({"width": 1000, "height": 700})
        page.wait_for_timeout(200)
        boxes = [panel.bounding_box() for panel in page.locator(SECTION).all()[:5]]
        assert np.ptp([box["y"] for box in boxes]) == np.ptp([box["height"] for box in boxes]) == 0
