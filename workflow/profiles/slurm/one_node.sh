#!/usr/bin/env bash
# Starts or stops a Slurm of one node, reachable only from this machine, to try the profile on.
# Needs root, and Debian's packages slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail
# Snakemake's plugin drops SLURM_CONF inside jobs, so the config must be at Slurm's default path.
CONF=/etc/slurm/slurm.conf
STATE=/run/krigbench-slurm
MARK="# Written by krigbench's one_node.sh, which removes it again."
DAEMONS=(slurmd slurmctld munged)

refuse() {
    echo "one_node.sh: $1" >&2
    exit 1
}

ours() { [ "$(head -n 1 "$CONF" 2>/dev/null)" = "$MARK" ]; }

# A pid file may outlive its process, and the number may since have gone to another.
pid_of() {
    local pid
    pid=$(cat "$STATE/$1.pid" 2>/dev/null) && [ "$(cat "/proc/$pid/comm" 2>/dev/null)" = "$1" ] && echo "$pid"
}

wait_until() {
    for _ in $(seq 150); do
        "$@" && return
        sleep 0.2
    done
    return 1
}

node_is_idle() { [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; }
queue_is_empty() { [ -z "$(squeue --noheader 2>/dev/null)" ]; }
has_ended() { ! pid_of "$1" >/dev/null || grep -qs '^State:.Z' "/proc/$(pid_of "$1")/status"; }
listening() { ss -Hltnp | awk '/"(slurmctld|slurmd|slurmstepd|srun)"/ {print $4}'; }

write_config() {
    cat >"$CONF" <<END
$MARK
ClusterName=krigbench
SlurmctldHost=$1($2)
# Without these two, the daemons and srun listen on every address.
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$STATE/munge.socket
StateSaveLocation=$STATE/controller
SlurmdSpoolDir=$STATE/node
SlurmctldPidFile=$STATE/slurmctld.pid
SlurmdPidFile=$STATE/slurmd.pid
SlurmctldLogFile=$STATE/slurmctld.log
SlurmdLogFile=$STATE/slurmd.log
MailProg=/bin/true
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
# No cgroups, so that it runs in a container. Memory is policed by sampling it every second.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
# There is no accounting database, so squeue must remember finished jobs.
MinJobAge=3600
SlurmdParameters=config_overrides
NodeName=$1 NodeAddr=$2 CPUs=$(getconf _NPROCESSORS_ONLN) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
END
}

start() {
    local address program
    ours && refuse "it is already set up; stop it first"
    [ -e "$CONF" ] || [ -L "$CONF" ] && refuse "$CONF belongs to another Slurm, and stays as it is"
    [ -z "${SLURM_CONF:-}${SLURM_CONF_SERVER:-}" ] && [ ! -e /run/slurm/conf ] ||
        refuse "this machine takes its config from another Slurm"
    [ "$(id -u)" = 0 ] || refuse "run it as root"
    for program in "${DAEMONS[@]}" mungekey sbatch ss; do
        command -v "$program" >/dev/null || refuse "$program is not installed"
    done
    [ -z "$(listening)" ] || refuse "another Slurm is running"
    # The daemons bind to whatever the host's name resolves to.
    address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 {print $1}') || true
    [[ $address == 127.* ]] || refuse "$(hostname) must resolve to a loopback address, not '$address'"

    trap stop EXIT
    write_config "$(hostname -s)" "$address"
    install -d -m 755 "$STATE" "$STATE/controller" "$STATE/node"
    mungekey --create --force --keyfile "$STATE/munge.key"
    munged --key-file "$STATE/munge.key" --socket "$STATE/munge.socket" --pid-file "$STATE/munged.pid" \
        --log-file "$STATE/munged.log" --seed-file "$STATE/munged.seed"
    slurmctld -c
    slurmd
    wait_until node_is_idle || refuse "the node did not come up: $(tail -n 5 "$STATE"/slurm*.log)"
    if grep -v '^127\.' <<<"$(listening)"; then
        refuse "Slurm listens beyond the loopback address, so it is stopped again"
    fi
    trap - EXIT
    echo "Slurm is up, and listens on $(listening | xargs)"
}

stop() {
    local daemon pid
    if ! ours; then
        [ -e "$CONF" ] && refuse "$CONF belongs to another Slurm, and stays as it is"
        return 0
    fi
    if pid_of slurmctld >/dev/null; then
        scancel --partition main || true
        wait_until queue_is_empty || true
    fi
    for daemon in "${DAEMONS[@]}"; do
        if pid=$(pid_of "$daemon"); then
            kill "$pid"
            wait_until has_ended "$daemon" || kill -KILL "$pid"
        fi
    done
    rm -rf "$STATE" "$CONF"
}

case "${1:-}" in
start | stop) "$1" ;;
*) refuse "say start or stop" ;;
esac
