# Snakemake applies this profile to every run.
keep-going: true        # one analysis's failure does not stop the others
rerun-incomplete: true  # after a kill, just run again
nolock: true            # the workflow holds its own lock, which a kill releases
scheduler: greedy       # needs no solver on the PATH
quiet: [rules, host]
