"""The pages that quote the benchmarks, and their rules. Nothing here is timed."""

import json
import re

import numba
import pytest
from benchmarks import timing, workflow
from threadpoolctl import threadpool_info, threadpool_limits
from tools import benchmarks as pages

from sparseis._compute import thread_count


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A project with one part that has been run, and one that has not."""
    places = {"PARTS": "", "RESULTS": "", "README": "README", "PAGE": "page"}
    for name, place in places.items():
        monkeypatch.setattr(pages, name, tmp_path / place)
    (tmp_path / "run.md").write_text("## Run\n\n| {rows[name]} | {gain:.1f} |\n")
    (tmp_path / "waiting.md").write_text("## Waiting\n\n{gain}\n")
    figures = {"gain": 2.54, "rows": [{"name": "a"}, {"name": "b"}]}
    result = {"machine": "An abacus", "versions": {"NumPy": "2"}, "figures": figures}
    (tmp_path / "run.json").write_text(json.dumps(result))


def test_both_pages_are_in_step_with_the_saved_figures():
    assert pages.PAGE.read_text(encoding="utf-8") == pages.page(), "run make docs"
    assert pages.README.read_text(encoding="utf-8") == pages.readme(), "run make docs"


def test_the_readme_states_no_speed_outside_a_marker():
    unmarked = pages.MARKER.sub("", pages.README.read_text(encoding="utf-8"))
    assert re.findall(r"\d+ (?:times as fast|times sooner|GB of memory)", unmarked) == []


def test_every_part_has_its_code_and_its_words():
    sources = pages.PARTS.glob("*.py")
    measuring = [p.stem for p in sources if "\ndef measure(" in p.read_text(encoding="utf-8")]
    assert sorted(measuring) == sorted(pages.part_names())
    assert {path.stem for path in pages.RESULTS.glob("*.json")} <= set(measuring)


def test_the_page_has_a_row_for_each_item_and_names_what_has_not_been_run(project):
    page = pages.page()
    assert "| a | 2.5 |\n| b | 2.5 |" in page and "For `run`:\nAn abacus; NumPy 2." in page
    assert "Not measured. Run `make bench ONLY=waiting`." in page


def test_a_stale_figure_in_the_readme_is_replaced(project):
    text = "It is <!-- run: {gain:.1f} -->99<!-- end -->, <!-- waiting: {gain} -->99<!-- end -->."
    pages.README.write_text(text)
    assert pages.readme() == text.replace("99", "2.5", 1).replace("99", "(not measured)")
    pages.README.write_text(text.replace("waiting", "wating"))
    with pytest.raises(ValueError, match="'wating', which is not a part"):
        pages.readme()


def test_a_comparison_holds_our_own_default_and_blas_to_one_thread():
    before = numba.get_num_threads()
    with threadpool_limits(2), timing.one_thread():
        assert thread_count(None) == 1
        # Microsoft's OpenMP, which none of our code uses, does not report the limit.
        libraries = [each for each in threadpool_info() if each["prefix"] != "vcomp"]
        assert {library["num_threads"] for library in libraries} == {1}
    assert numba.get_num_threads() == before


@pytest.mark.parametrize("needed", [1, 2, 3, 17, 129, 5000])
def test_another_library_is_charged_little_more_than_the_effort_it_needs(needed):
    assert needed <= timing.least_effort(lambda effort: effort >= needed) <= 1.05 * needed


def test_a_library_that_never_gets_there_is_an_error():
    with pytest.raises(RuntimeError, match="never reaches"):
        timing.least_effort(lambda effort: False)


def test_only_one_unbroken_cold_run_of_the_notebooks_is_quoted():
    first = {"start": 1002, "end": 1060}
    assert workflow.is_one_cold_run([{"start": 1062, "end": 1100}, first], kernels_dropped=1000)
    assert not workflow.is_one_cold_run([first, {"start": 1500, "end": 1600}], kernels_dropped=1000)
    assert not workflow.is_one_cold_run([first], kernels_dropped=500)
