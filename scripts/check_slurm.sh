#!/usr/bin/env bash
# Run the workflow on a real SLURM of one node, kill a job, and compare with `deconv run`.
#
#     apt-get install slurm-wlm munge iproute2
#     pip install ".[workflow]" snakemake-executor-plugin-slurm
#     scripts/check_slurm.sh [MORE OPTIONS FOR SNAKEMAKE]
#
# It needs root, on a machine that is no part of a cluster. The daemons get a network that has
# only loopback, and an /etc/slurm that no other process sees and that ends with them.
set -euo pipefail
clone=$(dirname "$(dirname "$(realpath "$0")")")

fail() { echo "check_slurm: $*" >&2; exit 1; }

# Wait until a command succeeds, for five minutes at most, and while all that we started is alive.
await() {
    local pid deadline=$((SECONDS + 300))
    until "$@"; do
        for pid in "${started[@]}"; do kill -0 "$pid" || fail "process $pid ended early."; done
        ((SECONDS < deadline)) || fail "waited in vain for: $*"
        sleep 0.1
    done
}

start() { "$@" > "$1.log" 2>&1 & started=($! "${started[@]}"); }
is_idle() { [[ $(sinfo --noheader --format=%T 2> /dev/null) == idle ]]; }
jobs_so_far() { squeue --states=all --noheader --sort=i --format='%i %k %m %T'; }

stop() {
    local status=$? pid
    if [[ -e slurmd.pid ]]; then  # A job would outlive its daemons.
        timeout 10 scancel --user=root || true
        for _ in {1..40}; do [[ $(timeout 2 squeue --noheader) ]] && sleep 1 || break; done
    fi
    for pid in "${started[@]}"; do kill "$pid" 2> /dev/null && wait "$pid" || true; done
    if ((status)); then echo "The logs are in $work." >&2; else rm -r "$work"; fi
}

if [[ ${1-} != --isolated ]]; then
    for found in /etc/slurm{,-llnl}/slurm.conf /run/slurm/conf "${SLURM_CONF-}"; do
        [[ ! -e $found && ! -L $found ]] || fail "SLURM is set up here ($found). Use another machine."
    done
    ((EUID == 0)) || fail "SLURM's daemons need root."
    for program in munged slurmctld slurmd sbatch ip ss snakemake deconv; do
        command -v $program > /dev/null || fail "$program is missing. See the top of this script."
    done
    exec unshare --mount --net --uts bash "$0" --isolated "$@"
fi
shift
[[ $(ip -oneline link show up) == "" ]] || fail "--isolated is for the script's own use."

work=$(mktemp -d) started=()
trap stop EXIT
cd "$work"
chmod 755 .  # munged insists that its socket can be reached.
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # With 127.0.0.1 alone, getaddrinfo finds no IPv4 at all.
hostname localhost

# The configuration must be in its default place, since Snakemake's plugin clears SLURM_CONF.
mount -t tmpfs tmpfs /etc/slurm
cat > /etc/slurm/slurm.conf << END
ClusterName=deconv
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
MinJobAge=3600
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES
END

mkdir state spool
mungekey --keyfile=munge.key
start munged --foreground --socket="$work/munge.socket" \
    --{key-file="$work/munge.key",pid-file="$work/munged.pid",seed-file="$work/munge.seed"}
await test -S munge.socket
start slurmctld -D
start slurmd -D
await is_idle
echo "$(sinfo --version) and Snakemake $(snakemake --version). The daemons listen on:"
ss --no-header --listening --tcp --numeric | awk '{ print $4 } $4 !~ /^127\./ { exit 1 }' ||
    fail "that is not loopback."

mixture=$clone/examples/tcga_coadread_6.tsv
start snakemake --snakefile "$clone/workflows/Snakefile" --profile "$clone/workflows/profiles/slurm" \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 \
    --config mixture="$mixture" units=counts bootstrap=50 shards=3 "$@"

await test -e results/logs/fit.ssvr.2.log  # The shell makes it as deconv starts.
scancel --signal=KILL "$(jobs_so_far | awk '/fit.*ssvr_2/ { print $1 }')"
wait "${started[0]}" || fail "the workflow failed."
started=("${started[@]:1}")

jobs_so_far | tee jobs.txt
fits=$(awk '/fit/ { print $2, $4 }' jobs.txt | sed 's/.*ssvr_//' | sort | xargs)
[[ $fits == "1 COMPLETED 2 CANCELLED 2 COMPLETED 3 COMPLETED" ]] ||
    fail "the second shard, and no other, should have run twice."

deconv run --mixture "$mixture" --units counts --bootstrap 50 --quiet --output proportions.tsv \
    --intervals intervals.tsv --diagnostics diagnostics.tsv --genes genes.tsv
for table in {proportions,intervals,diagnostics,genes}.tsv; do cmp "$table" "results/$table"; done
echo "The killed job was retried, and all four tables have the bytes of one \`deconv run\`."
