"""What the Snakemake rules call: the stages, and the records that decide what reruns."""
