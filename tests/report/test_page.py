import re
from html import unescape
from urllib.parse import unquote

from click.testing import CliRunner

from fijisoma._cli._main import main
from fijisoma._report import Entry, write_report

NEURON = {
    "neuron": "1",
    "soma_area": "98.55",
    "primary_neurites": "4",
    "total_length": "265.9",
    "soma_volume": "",
}


def page(tmp_path, *entries):
    write_report(tmp_path / "report.html", entries)
    return (tmp_path / "report.html").read_text("utf-8")


def order(html):
    return re.findall(r"<h[23]>(.*?)</h", html)


def test_failures_then_doubtful_images_come_first(tmp_path):
    html = page(
        tmp_path,
        Entry(name="fine", neurons=[NEURON], summary={"total_length": 90, "unassigned_length": 10}),
        Entry(name="stray", neurons=[NEURON], summary={"total_length": 10, "unassigned_length": 90}),
        Entry(name="worst", neurons=[NEURON | {"primary_neurites": 0}], warnings=["Too dark."]),
        Entry(name="broken.tif", error="The file is cut off."),
    )
    assert order(html) == ["Failed", "Need a look", "worst", "stray", "Other images", "fine"]
    assert all(text in html for text in ("The file is cut off.", "Too dark.", "90% of the neurite length"))


def test_a_warning_on_every_image_is_said_once(tmp_path):
    html = page(tmp_path, *(Entry(name=name, neurons=[NEURON], warnings=["Uncalibrated."]) for name in "ab"))
    assert html.count("Uncalibrated.") == 1
    assert order(html) == ["True of every image", "Images", "a", "b"]


def test_figures_have_their_unit_and_unmeasured_ones_are_left_out(tmp_path):
    html = page(tmp_path, Entry(name="a", unit="um", neurons=[NEURON]))
    assert "Soma area<br><small>µm²" in html and "<td>266</td>" in html
    assert "Soma volume" not in html


def test_names_stay_text_and_links_stay_local(tmp_path):
    name = 'javascript:<script>"µ" #1 & {{7*7}}%20'
    html = page(
        tmp_path, Entry(name=name, source=name, warnings=[name]), Entry(name=name + "\udcff", error=name)
    )
    assert "<script" not in html and name in unescape(html)
    links = set(re.findall(r'(?:src|href)="(.*?)"', html))
    assert {unquote(link) for link in links} == {"neurons.csv", f"{name}/overlay.png"}
    assert not any(set(link) & set(":#? ") for link in links)


def test_the_report_of_a_run_shows_the_pictures_that_were_written(sample, tmp_path):
    assert CliRunner().invoke(main, ["run", str(sample), "-o", str(tmp_path)]).exit_code == 0
    shown = re.findall(r'src="(.*?)"', (tmp_path / "report.html").read_text("utf-8"))
    assert shown == ["culture/overlay.png", "culture/sholl.svg"]
    assert all((tmp_path / name).is_file() for name in shown)
