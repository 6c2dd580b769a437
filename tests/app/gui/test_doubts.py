from dataclasses import replace

import numpy as np

from nmrcore import Recipe, Schedule, process
from support import small_data


def test_too_sparse_data_are_warned_of_unasked_once_the_spectrum_is_there(user):
    sparse = small_data.hsqc().undersampled(Schedule(np.array([0, 1, 3, 6, 11, 19, 29, 40]), (48,)))
    random = np.random.default_rng(0)
    crowd = sum(
        np.outer(random.normal(size=16), small_data.line(small_data.H, h)) for h in (7.1, 8.2, 8.4, 9.0)
    )
    sparse = replace(sparse, data=sparse.data + crowd)
    banner, warned_at_first = user.window.doubts, []
    user.desk.workspace.changed.subscribe(
        lambda _: user.document.result and warned_at_first.append(banner.isVisible())
    )
    user.desk.add("sparse", sparse, small_data.plain_recipe(sparse))
    user.wait()
    assert not warned_at_first[0]
    assert banner.isVisible()
    assert "too sparse" in banner.message.text()
    assert not user.desk.workspace.unsaved
    user.press("Dismiss these warnings")
    assert not banner.isVisible()
    assert "too sparse" in user.panel("Reconstruct").verdict.text()


def test_a_wrong_phase_stands_above_the_spectrum_until_it_is_mended(user):
    data = small_data.hsqc()
    direct = Recipe(small_data.plain_recipe(data).steps[:6])
    turned = replace(data, data=data.data * np.exp(1j * np.radians(50)))
    user.desk.add("half transformed", replace(process(turned, direct).spectrum, format="nmrpipe"))
    user.wait()
    banner = user.window.doubts
    assert banner.isVisible()
    (line,) = banner.message.text().splitlines()
    assert "° off: press Phase and then Auto" in line
    user.press("Phase")
    user.press("Auto")
    user.wait()
    assert not banner.isVisible()
