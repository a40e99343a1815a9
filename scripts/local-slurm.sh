#!/usr/bin/env bash
# Starts a one-node Slurm, runs the command that it is given, and stops Slurm again. The daemons
# bind to loopback, inside namespaces that have no other interface and that end with this script.
# Where those cannot be made, the command runs without Slurm, and its tests say that they are skipped.
set -euo pipefail
isolated=(unshare --net --uts --pid --fork --kill-child --mount-proc)
if [[ ${1:-} != --inside ]]; then
  if ((EUID != 0)) || ! "${isolated[@]}" true; then
    echo "A local Slurm needs root and namespaces, so none is started." >&2
    exec "$@"
  fi
  # The daemons write here until they die, and all are dead by the time that unshare returns.
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
  "${isolated[@]}" "$0" --inside "$folder" "$@"
  exit
fi
folder=$2
shift 2

hostname localhost
ip link set lo up
# Slurm's look-ups fail where 127.0.0.1 is the only address.
ip address add 127.0.0.2/8 dev lo
chmod 755 "$folder"
mungekey --keyfile "$folder/munge.key"
munged --force --key-file "$folder/munge.key" --socket "$folder/munge.socket" \
  --pid-file "$folder/munge.pid" --log-file "$folder/munge.log" --seed-file "$folder/munge.seed"

export SLURM_CONF=$folder/slurm.conf ENTROSPEC_LOCAL_SLURM=1
cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$folder/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation=$folder
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=local Nodes=localhost Default=YES State=UP
CONF
slurmctld
slurmd
for _ in {1..100}; do
  [[ $(sinfo --noheader --format %T) != idle ]] || break
  sleep 0.2
done
if [[ $(sinfo --noheader --format %T) != idle ]]; then
  tail "$folder"/slurm*.log >&2
  exit 1
fi
if ss --listening --tcp --numeric --no-header | awk '{print $4}' | grep -v '^127\.0\.0\.1:'; then
  echo "A daemon listens on more than loopback." >&2
  exit 1
fi
"$@"
