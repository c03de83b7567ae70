import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import qtool
from qtool.spectra.figures import bandwidth, centroid, mean_power
from tests.conftest import ROOT, run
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
    page.locator(selector).first.scroll_into_view_if_needed()
    page.mouse.move(0, 0)
    shot = Image.open(io.BytesIO(page.locator(selector).first.screenshot()))
    return np.asarray(shot.convert("RGB"), float)[30:-2, 2:-2]


def point(page, across, down):
    page.locator(SECTION).first.scroll_into_view_if_needed()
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
    page.get_by_role("button", name="Zoom", exact=True).click()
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
        assert {label.split()[0] for label in labels} == {"Inline", "Crossline"}
        page.select_option("#view", index=len(labels) - 1)
        point(page, 0.5, 0.5)
        assert "Inline" in page.inner_text("#readout")
        middle = page.input_value("#function")
        page.locator(SECTION).click(position={"x": 3, "y": 100})
        assert page.input_value("#function") != middle
        assert "Q = " in page.inner_text("#q-readout")
        coloured = np.ptp(pixels(page), axis=2).mean()
        page.uncheck("#overlay")
        assert coloured > 10 > np.ptp(pixels(page), axis=2).mean()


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
            area = page.locator("#maps .u-over").first
            box = area.bounding_box()
            area.hover(position={"x": share * box["width"], "y": share * box["height"]})
            found.append(numbers(page, "#map-readout")[-1])
        assert found[1] / found[0] == pytest.approx(3, rel=0.3)

        area.click(position={"x": box["width"] - 1, "y": box["height"] - 1})
        assert numbers(page, "#map-readout")[:2] == [48, 48]
        assert numbers(page, "#view option:checked")[0] > 42
        assert min(numbers(page, "#function option:checked")) > 36

        peaks = []
        for whose in ("Under the greatest loss", "On a usual trace"):
            page.select_option("#gains", whose)
            peaks += numbers(page, "#gain-readout")
        assert peaks[0] > peaks[1] + 6


def test_the_panels_of_a_scan_stay_level_under_long_titles(browser):
    run("synth --traces 60 -o in.sgy")
    run("denoise in.sgy --scan window-traces=16,18,20,22,24,26,28,100 --report scan.html")
    with opened(browser, "scan.html") as page:
        page.set_viewport_size({"width": 1000, "height": 700})
        page.wait_for_timeout(200)
        boxes = [panel.bounding_box() for panel in page.locator(SECTION).all()[:3]]
        assert np.ptp([box["y"] for box in boxes]) == np.ptp([box["height"] for box in boxes]) == 0


def count_of(page, colour):
    """The section's pixels that have about that colour."""
    return np.sum(np.abs(pixels(page) - colour).max(axis=2) < 40)


@pytest.mark.parametrize(
    ("model", "command"),
    [
        ("--traces 60", "compensate --q 20 -o out.sgy"),
        ("pocket --lines 24 --traces 32", "compensate -o out.sgy"),
        ("--traces 60", "compensate --scan q=60,90,120"),
        ("--traces 60 --snr-db 5", "denoise -o out.sgy"),
    ],
)
def test_the_verdict_comes_first_and_all_fits_from_a_phone_to_a_wide_screen(
    browser, model, command
):
    run(f"synth {model} -o in.sgy")
    run(f"{command} in.sgy --report qc.html")
    for width in (390, 1280, 1920):
        with opened(browser, "qc.html", width) as page:
            assert page.locator("#verdict").bounding_box()["y"] < 80
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            names = page.locator("#figures th:first-child").all()
            assert min(name.bounding_box()["width"] for name in names) >= 150
            assert max(name.bounding_box()["height"] for name in names) < 90
            maps = page.locator("#maps .u-over").all()
            assert all(one.bounding_box()["width"] > 200 for one in maps)
            assert bool(maps) == ("pocket" in model)


def test_the_verdict_gives_q_the_trust_and_the_change(page):
    assert page.locator("#verdict dt").all_inner_texts()[:3] == ["Q", "Trust", "Changed"]
    assert numbers(page, "#verdict dd >> nth=0")[0] == pytest.approx(80, rel=0.15)


def test_the_well_and_the_sea_floor_are_drawn(browser):
    sample = ROOT / "sample_data"
    well = f"--well {sample}/well.las --checkshots {sample}/checkshots.txt"
    run(f"compensate {sample}/line.sgy {well} -o out.sgy --report well.html")
    with opened(browser, "well.html") as page:
        assert count_of(page, (224, 32, 192)) > 1000
        assert "The tie is better." in page.inner_text("#verdict")
    run("synth marine --traces 60 -o in.sgy")
    run("estimate in.sgy -o q.csv --report q.html")
    with opened(browser, "q.html") as page:
        assert count_of(page, (0, 180, 255)) > 300


def test_denoising_shows_its_leakage_and_the_spectrum_of_what_it_removed(browser):
    run("synth --traces 60 --snr-db 5 -o in.sgy")
    run("denoise in.sgy -o out.sgy --report qc.html")
    with opened(browser, "qc.html") as page:
        assert "Leakage" in page.inner_text("#verdict")
        *_, after, _, removed, _ = numbers(page, "#spectra-figures")
        assert removed > after + 10  # the noise is white


def test_the_keyboard_alone_zooms_pans_and_takes_a_box(page):
    page.focus("#sections")
    for key in ("+", "+", "b"):
        page.keyboard.press(key)
    zoomed = numbers(page, "#box")
    assert zoomed == pytest.approx([31, 90, 0.76, 2.24], rel=0.03)
    for key in ("ArrowDown", "b", "Shift+ArrowRight"):
        page.keyboard.press(key)
    assert np.subtract(numbers(page, "#box"), zoomed) == pytest.approx([9, 9, 0.22, 0.22], rel=0.15)


def test_fingers_take_a_box_and_pinch(browser, page):
    with opened(browser, "qc.html", 390, has_touch=True) as phone:
        phone.locator(SECTION).scroll_into_view_if_needed()
        box = phone.locator(SECTION).bounding_box()
        session = phone.context.new_cdp_session(phone)

        def touch(*steps):
            for kind, shares in zip(
                ("touchStart", "touchMove", "touchEnd"), [*steps, ()], strict=True
            ):
                points = [
                    {"x": box["x"] + at * box["width"], "y": box["y"] + at * box["height"], "id": n}
                    for n, at in enumerate(shares)
                ]
                session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        touch([0.2], [0.6])
        assert numbers(phone, "#box") == pytest.approx([24.5, 72.5, 0.6, 1.8], rel=0.05)
        touch([0.4, 0.6], [0.3, 0.7])
        phone.tap("#take-view")
        assert numbers(phone, "#box") == pytest.approx([30.5, 90.5, 0.75, 2.25], rel=0.08)


def test_a_tiny_box_gets_a_note_and_no_figures(page):
    drag(page, (0.5, 0.5), (0.52, 0.52))
    assert "too small" in page.inner_text("#box")
    assert not page.inner_text("#spectra-figures")


def test_the_yaml_can_be_copied(browser, page):
    with opened(browser, "qc.html", permissions=["clipboard-read", "clipboard-write"]) as other:
        other.click("[data-copies=yaml]")
        other.wait_for_selector("text=Copied")
        assert other.evaluate("navigator.clipboard.readText()") == other.text_content("#yaml")
