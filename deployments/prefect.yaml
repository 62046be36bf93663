# Deployments for a Prefect work pool whose workers have lastpassage installed.
#
#   export LASTPASSAGE_CONFIG=/absolute/path/to/lastpassage.toml
#   prefect worker start --pool lastpassage --type process      # also makes the pool
#   prefect deploy --all --prefect-file deployments/prefect.yaml
#
# A worker runs each flow in a temporary folder, so the path must be absolute.
# The schedule is the one below. [schedule] in lastpassage.toml is only for `lastpassage serve`.
# Keys go in the worker's environment: Prefect would store any that were written here.

name: lastpassage

# The code is the installed package, so there is nothing to pull.
pull: []

deployments:
  - name: daily
    description: Fetch what is new, estimate what is missing, and publish.
    entrypoint: lastpassage.flows.refresh:refresh
    parameters:
      config: "{{ $LASTPASSAGE_CONFIG }}"
    schedules:
      - cron: "30 18 * * 1-5"
        timezone: America/New_York
    concurrency_limit: 1
    work_pool:
      name: lastpassage

  - name: estimate
    description: Estimate chosen companies and dates from the stored inputs.
    entrypoint: lastpassage.flows.schedule:ad_hoc_estimate
    parameters:
      config: "{{ $LASTPASSAGE_CONFIG }}"
    concurrency_limit: 1
    work_pool:
      name: lastpassage
