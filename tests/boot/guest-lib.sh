# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# What the whole system and the small roots share in the guest. Each defines end_step.

# parameter NAME: its value on the kernel's command line.
parameter() {
	[[ " $(</proc/cmdline)" =~ \ $1=([^ ]*) ]] && echo "${BASH_REMATCH[1]}"
}

# Runs the function that step= names, and reports on the second serial port.
run_step() {
	local step

	step=$(parameter step)
	exec &>/dev/ttyS1
	trap end_step EXIT
	trap 'echo "line $LINENO: status $? from: $BASH_COMMAND"' ERR
	"$step"
	echo "passed $step"
}
