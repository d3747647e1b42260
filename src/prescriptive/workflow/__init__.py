"""What the Snakemake rules call: the stages, and the receipts that decide what reruns."""
