# Needs snakemake-executor-plugin-slurm. Add slurm_account and slurm_partition if your cluster does.
# If it has no accounting database (sacct fails), add slurm-status-command: squeue.
executor: slurm
jobs: 100
latency-wait: 60
retries: 2
rerun-incomplete: true
default-resources:
  mem_mb: 2000
  runtime: 60
