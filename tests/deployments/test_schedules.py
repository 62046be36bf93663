"""`serve` and prefect.yaml, with real Prefect servers, runners and workers on 127.0.0.1."""

import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import httpx
import psutil

from lastpassage.settings.live import ScheduleSettings
from support import replies
from support.commands import COMMAND, environment, free_port
from support.live_market import TICKERS, LiveMarket, write_settings
from support.manual import shown
from support.markets import query
from support.places import ROOT
from support.prefect_calls import post
from support.sharing import used_home

pytest_plugins = ["support.services"]

PREFECT = [sys.executable, "-m", "prefect"]
STEPS = ("debt-interpolation", "asset-mle", "alpha-calibration", "lgd-density", "cds-check")
WAREHOUSE = Path("lastpassage.duckdb")


@contextmanager
def running(*command, env=None):
    log = Path("process.log")
    with log.open("w") as file:
        # A shell starts background jobs with Ctrl-C ignored, and their children inherit that.
        heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        process = psutil.Popen(
            command, stdout=file, stderr=file, env=environment(env), preexec_fn=heed_ctrl_c
        )
    try:
        yield process
    finally:
        family = [*process.children(recursive=True), process] if process.poll() is None else []
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()
        print(log.read_text())


def eventually(look, process):
    deadline = time.monotonic() + 400
    while not (found := look()):
        assert process.poll() is None, "the process has ended"
        assert time.monotonic() < deadline
        time.sleep(0.25)
    return found


def listed(api, things, **filters):
    try:
        return post(f"{api}/{things}/filter", **filters)
    except httpx.ConnectError:
        return []


def served_here(api):
    return [each for each in listed(api, "deployments") if str(Path.cwd()) in (each["description"] or "")]


def ended_runs(api, deployment):
    ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
    return listed(api, "flow_runs", flow_runs=ended, deployments={"id": {"any_": [deployment["id"]]}})


def assert_published_with_named_tasks(api, process):
    latest = query(WAREHOUSE, "SELECT * FROM lgd_latest JOIN runs USING (run_id) ORDER BY ticker")
    assert list(zip(latest["ticker"], latest["status"], strict=True)) == [(each, "ok") for each in TICKERS]
    in_run = {"id": {"any_": [latest["flow_run_id"][0]]}}
    wanted = {f"{step}: {ticker}" for step in STEPS for ticker in TICKERS}
    eventually(
        lambda: {task["name"] for task in listed(api, "task_runs", flow_runs=in_run)} == wanted, process
    )


def test_serve_starts_a_server_fires_publishes_and_stops_cleanly(services, prefect_server):
    LiveMarket(services)
    # The sixth field is for seconds. Runs fall due faster than they finish, so they could overlap.
    write_settings(extra='[schedule]\ncron = "* * * * * */5"\n')
    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    own_server = {"PREFECT_HOME": used_home(Path("prefect")), "PREFECT_RUNNER_POLL_FREQUENCY": 1}
    Path("drop").mkdir()
    Path("drop/cds.csv").write_text("ticker,date,spread_bp\nACME,2020-01-02,131\n")
    with running(
        *COMMAND, "serve", "--port", str(port), env=own_server | {"LASTPASSAGE_INBOX": "drop"}
    ) as serve:
        [deployment] = eventually(lambda: served_here(api), serve)
        eventually(lambda: len(ended_runs(api, deployment)) >= 2, serve)
        first, second, *_ = sorted(ended_runs(api, deployment), key=lambda run: run["start_time"] or "")
        assert (first["state_name"], second["state_name"]) == ("Completed", "Completed")
        assert first["end_time"] < second["start_time"]
        assert_published_with_named_tasks(api, serve)
        page = httpx.get(api.removesuffix("api"), trust_env=False, follow_redirects=True)
        assert "<title>Prefect" in page.text

        family = serve.children(recursive=True)
        serve.send_signal(signal.SIGTERM)
        assert serve.wait(120) == 0
        assert psutil.wait_procs(family, timeout=20)[1] == []
    assert "Traceback" not in Path("process.log").read_text()
    assert len(query(WAREHOUSE, "FROM runs")) == 1
    assert Path("drop/loaded/cds.csv").exists()


def test_serve_uses_a_configured_server_and_pauses_its_schedule_at_ctrl_c(services, prefect_api):
    write_settings(extra='[schedule]\ncron = "0 0 29 2 *"\ntimezone = "Asia/Tokyo"\n')

    with running(
        *COMMAND, *shown("daily", "lastpassage serve")[1:], env={"PREFECT_RUNNER_POLL_FREQUENCY": 1}
    ) as serve:
        eventually(lambda: any(each["last_polled"] for each in served_here(prefect_api)), serve)
        [deployment] = served_here(prefect_api)
        assert not serve.children()

        # Ctrl-C also reaches a run that is under way.
        answered = threading.Event()
        services.routes[replies.FRED_CSV] = lambda asked: answered.wait(120) and ""
        post(f"{prefect_api}/deployments/{deployment['id']}/create_flow_run")
        eventually(lambda: services.requests(replies.FRED_CSV), serve)
        [run] = [each for each in serve.children() if "prefect" in " ".join(each.cmdline())]
        run.send_signal(signal.SIGINT)
        eventually(lambda: not serve.children(), serve)
        answered.set()
        assert [each["state_name"] for each in ended_runs(prefect_api, deployment)] == ["Crashed"]

        serve.send_signal(signal.SIGINT)
        assert serve.wait(120) == 0
    [schedule] = deployment["schedules"]
    assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == ("0 0 29 2 *", "Asia/Tokyo")
    assert [each["paused"] for each in served_here(prefect_api)] == [True]
    assert "Traceback" not in Path("process.log").read_text()


def test_a_process_worker_runs_both_deployments_of_prefect_yaml(services, prefect_api):
    LiveMarket(services)
    config = write_settings()

    def prefect(start):
        """Runs the manual's line that begins so, for a company that the stand-in knows."""
        arguments = [word.replace('"F"', '"BOLT"') for word in shown("daily", f"prefect {start}")[1:]]
        env = environment({"LASTPASSAGE_CONFIG": config})
        done = subprocess.run([*PREFECT, "--no-prompt", *arguments], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done

    def assert_completes(deployment):
        assert eventually(lambda: ended_runs(prefect_api, deployment), worker)[0]["state_name"] == "Completed"

    shutil.copytree(ROOT / "deployments", "deployments")
    start = [*PREFECT, *shown("daily", "prefect worker")[1:]]
    with running(*start, env={"PREFECT_WORKER_QUERY_SECONDS": 1}) as worker:
        eventually(lambda: listed(prefect_api, "work_pools"), worker)
        prefect("deploy --all")
        both = {"name": {"any_": ["daily", "estimate"]}}
        daily, ad_hoc = listed(prefect_api, "deployments", deployments=both, sort="NAME_ASC")
        assert ScheduleSettings().model_dump().items() <= daily["schedules"][0]["schedule"].items()
        post(f"{prefect_api}/deployments/{daily['id']}/create_flow_run")
        assert_completes(daily)
        assert_published_with_named_tasks(prefect_api, worker)
        prefect("deployment run")
        assert_completes(ad_hoc)
    trial = query(WAREHOUSE, "SELECT ticker, status, debt_timing FROM lgd_history WHERE scenario = 'trial'")
    assert trial.to_numpy().tolist() == [["BOLT", "ok", "hindsight"]]


def test_a_schedule_that_cannot_be_is_refused_before_a_server_starts(cli, services):
    write_settings(extra='[schedule]\ncron = "30 25 * * *"\n')
    done = cli("serve")
    assert done.returncode == 2
    assert "schedule.cron" in done.stderr
