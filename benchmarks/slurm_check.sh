#!/usr/bin/env bash
# Start a one-node SLURM on loopback, run a small study through it and locally, and compare.
# Needs root, Debian's slurm-wlm, munge and iproute2, and `prescriptive` on the PATH.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    for tool in slurmctld slurmd munged ip prescriptive; do
        command -v "$tool" >/dev/null || { echo "$tool is not installed. See docs/running.md." >&2; exit 1; }
    done
    [[ $(id -u) == 0 ]] || { echo "slurmd must run as root. Use sudo." >&2; exit 1; }
    # The daemons get their own mounts and a network of only loopback, and end with this script.
    exec unshare --net --mount --pid --mount-proc --kill-child bash "$0" --inside
fi

ip link set lo up
# Without an address besides 127.0.0.1, the resolver tells SLURM that there is no network.
ip address add 127.0.0.2/8 dev lo
work=$(mktemp -d)
chmod 755 "$work"
daemons=()
finish() {
    local status=$?
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    if ((status)); then find "$work" -name "*.log" -exec tail -n 20 {} + >&2; fi
    rm -rf "$work"
}
trap finish EXIT

mkdir "$work"/{etc,state,spool,cluster,local}
head -c 1024 /dev/urandom >"$work/munge.key"
chmod 600 "$work/munge.key"
# The plugin hides SLURM_CONF from jobs, so the config goes in the usual place, for us alone.
mount --bind "$work/etc" /etc/slurm
cat >"$work/etc/slurm.conf" <<CONF
ClusterName=check
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=43200
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=8000
PartitionName=main Nodes=node Default=YES State=UP
CONF

munged --foreground --force --socket "$work/munge.socket" --key-file "$work/munge.key" \
    --pid-file "$work/munged.pid" --seed-file "$work/munge.seed" &>"$work/munged.log" &
daemons+=($!)
sleep 1
slurmctld -D &>"$work/slurmctld.log" &
daemons+=($!)
slurmd -D -N node &>"$work/slurmd.log" &
daemons+=($!)
for _ in {1..30}; do
    [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]] && break
    sleep 1
done
[[ $(sinfo --noheader --format %t) == idle ]] || { echo "SLURM did not start." >&2; exit 1; }

study() {
    echo "simulation: {replicates: 6, replicates_per_job: $1, n: 100, p: 100, models: [I],"
    echo "             correlations: [0.5], n_prescriptive: [3]}"
}
tests=$(realpath "$(dirname "$0")/../tests")
analysis() {
    echo "format: 3"
    echo "analyses: [{name: trial, table: $tests/files/trial.csv, id: patient, treatment: arm,"
    echo "            outcome: score, better: higher, covariates: [age, weight]}]"
}
{ study 3; analysis; } >"$work/cluster/config.yaml"
{ study 6; analysis; } >"$work/local/config.yaml"
targets=(simulations reports/trial/report.html)
# This SLURM keeps no accounts, so the jobs' states come from squeue.
(cd "$work/cluster" && prescriptive run "${targets[@]}" --profile slurm --max-threads "$(nproc)" \
    --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 5) &>"$work/cluster.log"
(cd "$work/local" && prescriptive run "${targets[@]}" --cores 2) &>"$work/local.log"

completed=$(squeue --noheader --states COMPLETED | wc -l)
((completed == 16)) || { echo "SLURM completed $completed jobs, not 16." >&2; exit 1; }
cmp "$work"/{cluster,local}/reports/simulations/summary.csv
cmp "$work"/{cluster,local}/reports/trial/results.json
echo "SLURM ran $completed jobs, and its figures are byte for byte those of the local run."
