"""The benchmarks at a tiny size. No time is judged."""

import json
import subprocess
import sys

import pytest
from project import ROOT, config

from krigbench.data.build import build_split

pytestmark = pytest.mark.slow


def benchmark(script, output, *arguments):
    subprocess.run([sys.executable, ROOT / "benchmarks" / script, "--output", output, *arguments], check=True)
    return json.loads(output.read_text())


def test_scale_merges_its_pieces_and_records_a_stopped_case(tmp_path):
    output, common = tmp_path / "scale.json", ["--methods", "nngp", "--threads", "1", "--sizes"]
    benchmark("scale.py", output, *common, "3000")
    benchmark("scale.py", output, *common, "300")
    small, large, stopped = benchmark("scale.py", output, *common, "4000", "--time-limit", "0.01")["cases"]
    assert large["growth"]["rows"] == 10 and large["growth"]["seconds"] == large["seconds"] / small["seconds"]
    assert large["scores"]["rmse"] < small["scores"]["rmse"]
    assert stopped["status"] == "stopped after 0.01 s"
    assert "stopped after" in output.with_suffix(".md").read_text() and output.with_suffix(".png").exists()


def test_kernel_rates_follow_from_its_times_and_flop_count(tmp_path):
    report = benchmark("kernel.py", tmp_path / "kernel.json", "--rows", "2000", "--repeats", "1")
    flops, one = 2000 * sum(report["flops_per_point"].values()), report["by_threads"]["1"]
    assert one["kernel_gflops"] == pytest.approx(flops / one["seconds"]["one likelihood"] / 1e9)
    assert set(one["seconds"]) < set(report["speedups"])


def test_more_layers_make_a_larger_file(tmp_path):
    few, more = benchmark("layers.py", tmp_path / "layers.json", "--layers", "2", "6", "--threads", "1")[
        "cases"
    ]
    assert more["file_mb"] == pytest.approx(3 * few["file_mb"], rel=0.2) and more["peak_mb"] > 0


def test_outside_tools_are_scored_on_the_suites_splits_or_recorded_as_unfinished(tmp_path, monkeypatch):
    task = config().datasets["demo_matern"]
    build_split(task).write(tmp_path / "demo/data/demo_matern")
    common = "--demo", "--results", tmp_path, "--tasks", "demo_matern"
    record = benchmark("versus_tools.py", tmp_path / "tools.json", *common)
    for cases in record["tools"].values():
        case = cases["demo_matern"]
        assert cases["demo_survey"] == {"status": "not tried"}
        assert case["status"] == ("finished" if case["version"] else "absent")
        assert not case["version"] or case["scores"]["crps"] < 0.8 * case["training_mean_crps"]

    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    program = __import__("versus_tools")
    for code, status in (("while True: pass", "out of time"), ("1 / 0", "ZeroDivisionError")):
        with pytest.raises(program.UnfinishedError, match=status):
            program.run_limited([sys.executable, "-c", code], seconds=1, gigabytes=1)
