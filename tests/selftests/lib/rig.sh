# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Running the power-cut program from a selftest. MESHRAID_SEED chooses other cuts.

SEED=${MESHRAID_SEED:-1}

# run_rig SCENARIO LAYOUT SHAPE POLICY LOGICAL/PHYSICAL [OPTION...]
# Sets TOTALS to the program's last line, or shows the steps that led to damage.
run_rig() {
	local command=(power-cut "${@:1:4}" --seed $((SEED * 1000 + CASES)) "${@:6}") began=$SECONDS

	make_disks $((${3//x/*})) 16M "${5%/*}" "${5#*/}"
	if ! "${command[@]}" >"$TMP/steps" 2>&1; then
		tail -n 70 "$TMP/steps"
		fail "failed on disks with blocks of $5: ${command[*]}"
	fi
	TOTALS=$(tail -n 1 "$TMP/steps")
	note "$TOTALS seconds=$((SECONDS - began))"
}
