# Deployments for a work pool. Orepass must be installed where the workers run, so no code is pulled.
#
#   prefect work-pool create orepass --type process
#   prefect deploy --all --no-prompt --prefect-file deploy/prefect.yaml
#   prefect worker start --pool orepass
#
# OREPASS_INBOX and OREPASS_WORKSPACE are read when deploying: absolute paths, as the workers see them.
name: orepass

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $OREPASS_WORKSPACE }}"

deployments:
  - name: pool
    entrypoint: orepass_launcher.plan_inbox
    parameters:
      inbox: "{{ $OREPASS_INBOX }}"
      workspace: "{{ $OREPASS_WORKSPACE }}"
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    # The flow keeps runs apart with a file lock, which a crash lets go of. A slot of Prefect's can stay taken for good.
    concurrency_limit: null
    work_pool:
      name: orepass

  - name: pool
    entrypoint: orepass_launcher.plan_design
    parameters:
      inbox: "{{ $OREPASS_INBOX }}"
      workspace: "{{ $OREPASS_WORKSPACE }}"
    work_pool:
      name: orepass
