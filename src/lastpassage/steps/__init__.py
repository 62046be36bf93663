"""The five steps from stored inputs to result rows, as plain functions that need no Prefect.

1. `debt_interpolation`: Job -> Windows
2. `asset_fit`: Windows -> Firms
3. `calibration`: Firms -> Calibrated
4. `lgd_density`: Firms, Calibrated -> Losses
5. `cds_check`: Firms, Calibrated, Losses -> Checked

`handover` has those types, `inputs` the parts of step 1, and `runs` what turns a request into jobs and
their answers into rows.
"""
