# Snakemake applies this profile to every run.
keep-going: true        # one analysis's failure does not stop the others
rerun-incomplete: true  # after a kill, just run again
nolock: true            # the workflow holds its own lock, which a kill releases
scheduler: greedy       # needs no solver on the PATH
quiet: [rules, host]
rerun-triggers: [mtime] # receipts, not .snakemake/, show a change of settings or code
# All but source-cache, which Snakemake would keep in a home folder that may be read-only.
shared-fs-usage: [input-output, persistence, software-deployment, sources, storage-local-copies]
