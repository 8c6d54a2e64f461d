# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Each of these breaks one rule of "Why recovery is right" in Documentation/design.md,
# in a copy of the module. The simulator must catch it by random search.

CRASHES=load,pause,tears,spite,death,bring-back

run_case "break: a commit does not flush" is_caught metadata/commit.c \
	$'\tflush(parts, commit);' '' $CRASHES
run_case "break: a start does not level the members" is_caught target/start.c \
	'meshr_superblock_level(array->superblock, &identity->verdict.voters);' '' load,pause
run_case "break: writes do not wait for the array to be active" is_caught metadata/gate.c \
	'return wait_for(gate, MESHR_WANT_ACTIVE);' \
	'return meshr_gate_want(gate, MESHR_WANT_ACTIVE), pass->logged ? MESHR_GO : MESHR_LOG;' $CRASHES
run_case "break: the gate stays open until a failure is recorded" is_caught metadata/gate.c \
	'if (closed || (mode' 'if ((mode' $CRASHES
run_case "break: a flush does not wait for a failure to be recorded" is_caught request/flush.c \
	'go = meshr_gate_recorded(gate);' 'go = MESHR_GO;' bitmap,load,spite,commit-error
run_case "break: records are written without FUA" is_caught metadata/journal.c \
	'REQ_OP_WRITE | REQ_FUA' REQ_OP_WRITE $CRASHES
run_case "break: an incomplete batch is replayed" is_caught core/replay.c \
	$'\t\tscan->replay->count = batch.first;\n' '' $CRASHES
run_case "break: missing members are not recorded before a replay" is_caught target/recover.c \
	'!meshr_control_commit(array->control, true)' false $CRASHES
run_case "break: the nonce stays the same" is_caught metadata/control.c \
	'nonce = get_random_u64()' 'nonce = 1' $CRASHES
run_case "break: a checkpoint passes what is not in place" is_caught metadata/journal.c \
	'checkpoint, &journal->settled' 'checkpoint, &journal->head' $CRASHES
run_case "break: a write does not wait for its intent bit" is_caught metadata/gate.c \
	'pass->sectors))
		return wait_for(gate, MESHR_WANT_MAP);
	return MESHR_GO;' 'pass->sectors))
		wait_for(gate, MESHR_WANT_MAP);
	return MESHR_GO;' bitmap,load
run_case "break: an unjournaled FUA write is not FUA" is_caught engine/engine.c \
	'(band->orders.fua && !band->pass.logged)' false bitmap,load
run_case "break: a member that leaves is taken to have its cache" is_caught metadata/commit.c \
	$'\tmark_unflushed(parts, commit);' '' $CRASHES
run_case "break: a replay sets no changed bits" is_caught target/recover.c \
	$'\tnote_replay(array, replay);' '' $CRASHES
run_case "break: writes above the watermark trust the parity" is_caught engine/engine.c \
	'!meshr_gate_synced(band->parts->gate, band->offset)' false dirty,retune,$CRASHES
run_case "break: a write does not wait for its marks" is_caught engine/engine.c \
	'if (!marked) {' 'if (true) {' bad,$CRASHES
run_case "break: a member that fails in a resync is not doubted" is_caught metadata/commit.c \
	'meshr_marks_members_left(parts->marks, &left, commit->resynced);' '' bitmap,retune,$CRASHES
run_case "break: stale parity is not cross-checked" is_caught engine/check.c \
	'!examined(band) || band->agreed' true bitmap,bad,load
