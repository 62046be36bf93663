from lastpassage.settings import ModelSettings
from support.histories import WAREHOUSE, assert_refused, parsed_csv, parsed_json, with_history
from support.markets import estimate_plainly, load, market


def test_runs_are_listed_with_their_unusual_settings(cli):
    estimate_plainly(with_history(), scenario="=slow [b]", model=ModelSettings(jump_rate=0.5))
    _, _, first, second = cli("runs").stdout.splitlines()
    assert "2025-04-01 to 2025-06-30" in first
    assert first.split()[-3:] == ["4", "260", "195"]
    assert "=slow [b]" in second
    assert second.endswith("jump_rate=0.5")
    assert [run["run_id"] for run in parsed_json(cli("runs", "--scenario", "base", "--format", "json"))] == [
        1
    ]
    [newest] = parsed_csv(cli("runs", "--last", 1, "--format", "csv"))
    assert newest["scenario"] == "'=slow [b]"
    assert_refused(cli("runs", "--scenario", "fast"), "=slow [b], base")


def test_without_a_run_the_commands_say_what_to_do(cli):
    assert_refused(cli("runs"), "no warehouse here")
    load(WAREHOUSE, market())
    assert "lastpassage run" in cli("runs").stderr
    assert parsed_json(cli("runs", "--format", "json")) == []
    for command in (["replay"], ["diff"], ["what-if", "SIM-BANK"]):
        assert_refused(cli(*command), "no run yet")
