"""The page of `validate`: each test's tables, with its plots."""

import json
from dataclasses import asdict

from lastpassage.analysis.validation.suite import Validation
from lastpassage.report.rendering import render
from lastpassage.report.validation_sections import NOISE, sections, warnings


def validation_page(validation: Validation, warehouse: str, defaults: str | None) -> str:
    # Numbers only: plotly reads markup in its labels, so a default is known by its line in the file.
    cases = [
        {name: case[name] for name in ("line", "realised_lgd", "paper", "mixture")}
        for case in map(asdict, validation.recoveries.defaults)
    ]
    figures = {
        "defaults": cases,
        "curves": asdict(validation.curves),
        "steadiness": asdict(validation.steadiness),
    }
    return render(
        "validation.html",
        ("validation.js",),
        validation=validation,
        sections=sections(validation),
        warnings=list(warnings(validation)),
        noise=NOISE,
        figures=json.dumps(figures, allow_nan=False),
        warehouse=warehouse,
        defaults=defaults,
    )
