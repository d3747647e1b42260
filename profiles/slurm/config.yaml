# snakemake --profile profiles/slurm, or: prescriptive run --profile slurm
# Threads, memory and run time come from the rules.
executor: slurm
jobs: 100
latency-wait: 60
# Add your site's partition and account if it has no defaults:
# default-resources:
#   slurm_partition: short
#   slurm_account: my_project
