"""LSEG Workspace's local proxy, as far as LSEG's own library needs it. The values are made up."""

import json

import httpx
import pytest

GRID = "/api/udf"
HANDSHAKE = "/api/handshake"


class Workspace:
    """`fields` has, per instrument and field, a text or {day: value}. Any other field is unlicensed."""

    def __init__(self, services, monkeypatch):
        library = pytest.importorskip("lseg.data", reason="`make test` installs LSEG's library")
        # It would go on with the last test's session, and so with that test's port.
        library.session.set_default(None)
        # It pins httpx below 0.28, which took a dict of proxies. Nothing else keeps it from our version.
        connect = httpx.Client.__init__
        monkeypatch.setattr(httpx.Client, "__init__", lambda http, proxy=None, **rest: connect(http, **rest))
        self.requests = []
        self.fields = {
            ("ACME.N", "TR.CompanyMarketCap"): {"2026-03-18": 5e9, "2026-03-19": None, "2026-03-20": 5.1e9},
            ("ACME.N", "TR.F.STDebtCurrPortOfLTDebt"): {"2025-09-30": "", "2025-12-31": 1e9},
            ("ACME.N", "TR.F.DebtLTTot"): {"2025-09-30": 3e9, "2025-12-31": 4e9},
            ("ACME.N", "TR.CDSPrimaryCDSRic"): "ACME5YUSAX=R",
            ("ACME5YUSAX=R", "TR.PARMIDSPREAD"): {"2026-03-18": 131.5, "2026-03-19": 133.0},
            ("ACME5YUSAX=R", "TR.MyPd"): {"2026-03-19": 10.5},
            ("ACME5YUSAX=R", "TR.Fraction"): {"2026-03-19": 0.0133},
        }
        services.routes |= {HANDSHAKE: {"access_token": "made-up-token"}, GRID: self.grid}

    def grid(self, asked):
        [request] = json.loads(asked.body)["Entity"]["W"]["requests"]
        self.requests.append(request)
        names = [field["name"] for field in request["fields"]]
        known = {(ric, field.upper()): value for (ric, field), value in self.fields.items()}
        if names[-1] not in {field for _, field in known}:
            names = []
        data, errors = [], []
        for ric in request["instruments"]:
            found = known.get((ric, names[-1])) if names else None
            if isinstance(found, dict):
                data += [[ric, f"{day}T00:00:00Z", value] for day, value in found.items()]
            else:
                data.append([ric, *[found] * len(names)])
            if ric not in {each for each, _ in known}:
                errors.append({"code": 412, "message": "Unable to resolve all requested identifiers."})
        headers = [{"displayName": "Instrument"}, *({"displayName": "A title", "field": n} for n in names)]
        response = {"columnHeadersCount": 1, "rowHeadersCount": 1, "headers": [headers], "data": data}
        return {"responses": [response | ({"error": errors} if errors else {})]}
