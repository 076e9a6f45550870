"""The report's playback, in Chromium, and the same as an animation."""

import re
import shutil

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver.support.ui import Select, WebDriverWait
from support.fleets import PAIR, corridor
from support.scenarios import example, merged
from support.tasks import TASKS
from support.worlds import street

import drmpc

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture
def show(tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as browser:

        def show(study):
            drmpc.report.write(study, tmp_path / "report.html", force=True)
            browser.get((tmp_path / "report.html").as_uri())
            return lambda selector: browser.find_elements("css selector", selector)

        yield show
        assert browser.get_log("browser") == []


def transforms(elements):
    texts = (one.get_dom_attribute("transform") for one in elements)
    return np.array([re.findall(r"-?[\d.]+", text) for text in texts], float)


def test_it_shows_the_chosen_step_of_the_chosen_run(show):
    scenario = merged(
        PAIR, sweep={"title": ["</script>"], "risk.radius": [0.5, 0]}, study={"sequences": 6}
    )
    study = drmpc.run(scenario, progress=False)
    find = show(study)
    assert find("#agents img")
    assert [label.text for label in find("#playback text")] == ["r0", "r1"]
    worst = drmpc.summary(study)["worst_kept_sequence"]
    cases, iterations = (Select(*find(f"#playback-{name}")) for name in ("case", "iteration"))
    assert re.fullmatch(f"1, .*sequence {worst[1]}", cases.first_selected_option.text)
    (slider,) = find("#playback-step")
    for case, iteration in ((1, 2), (0, 4)):
        cases.select_by_index(case)
        iterations.select_by_visible_text(str(iteration))
        kept = study.sel(case=case, kept=worst[case], iteration=iteration)
        slider.send_keys(webdriver.Keys.HOME)
        start = transforms(find(".robot"))[:, :2]
        scale = (start[1, 0] - start[0, 0]) / 6
        for step in range(1, 5):
            slider.send_keys(webdriver.Keys.ARROW_RIGHT)
            moved = (kept.states[step] - kept.states[0]).values.reshape(2, 4)[:, :2]
            assert (transforms(find(".robot"))[:, :2] - start) / scale == pytest.approx(
                moved, abs=3e-3
            )
            w = scenario["uncertainty"]["support"][int(kept.observed[step])]
            assert transforms(find(".drawn"))[0] / scale == pytest.approx([0.2 * w, w], abs=3e-3)
    find("#playback-play")[0].click()
    last = len(kept.states.dropna("step")) - 1
    WebDriverWait(None, 60).until(
        lambda _: f"Step {last} of {last}" in find("#playback-note")[0].text
    )


def test_obstacles_move_and_bodies_turn(show):
    scenario = merged(TASKS["body"], study={"iterations": 1})
    scenario["obstacle"] = [
        *scenario["obstacle"],
        example("crossing")["obstacle"][0] | {"center": [9, 0], "shift": 0},
    ]
    study = drmpc.run(scenario, progress=False)
    find = show(study)
    find("#playback-step")[0].send_keys(3 * webdriver.Keys.ARROW_RIGHT)
    assert transforms(find(".robot"))[0, 2] == pytest.approx(
        np.degrees(study.states[0, 0, 0, 3, 2].item()), abs=0.06
    )
    assert transforms(find(".certain"))[0, 1] > 0
    assert len(find(".drawn")) == 2


def test_recorded_tracks_are_played_back(show, tmp_path):
    study = drmpc.run(street("blind"), progress=False)
    worst = int(drmpc.summary(study)["worst_kept_sequence"].item())
    find = show(study)
    find("#playback-step")[0].send_keys(6 * webdriver.Keys.ARROW_RIGHT)
    offsets = (study.obstacle_positions[0, worst, 0, 6].dropna("obstacle") - [0, 3]).values
    shown = transforms(find(".drawn")) - transforms(find(".robot"))[0, :2]
    np.testing.assert_allclose(
        shown / np.linalg.norm(shown), offsets / np.linalg.norm(offsets), atol=1e-3
    )
    drmpc.plot.animation(study, tmp_path / "street.gif")
    with Image.open(tmp_path / "street.gif") as picture:
        assert picture.n_frames > 10


def test_it_says_what_the_picture_hides(show):
    touching = merged(corridor(None), risk={"between_steps": False}, study={"sequences": 1})
    for scenario, words in ((touching, "Two robots touch"), (example("drone"), "from above")):
        study = drmpc.run(scenario, {"study.sequences": 1, "study.iterations": 1}, progress=False)
        assert words in show(study)("#playback-note")[0].text


def test_an_animation_is_saved(tmp_path):
    study = drmpc.run(PAIR, progress=False)
    drmpc.plot.animation(study, tmp_path / "a.gif", iteration=2)
    with Image.open(tmp_path / "a.gif") as picture:
        assert picture.n_frames > study.steps[0, :, 1].min()
    for path, keywords, message in (
        ("a.gif", {"iteration": 9}, "no iteration 9"),
        ("x/a.gif", {}, "folder"),
    ):
        with pytest.raises(drmpc.InputError, match=message):
            drmpc.plot.animation(study, tmp_path / path, **keywords)
