# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Each of these breaks one rule of "Why recovery is right" in Documentation/design.md,
# in a copy of the module. The simulator must catch it, by random search unless a case is named.

CRASHES=load,pause,tears,spite,death,bring-back

run_case "break: a commit does not flush" is_caught metadata/commit.c \
	'meshr_io_flush_all(parts->members)' 1 $CRASHES
run_case "break: a start does not level the members" is_caught target/start.c \
	'meshr_superblock_level(array->superblock, &identity->verdict.voters);' '' load,pause
run_case "break: writes do not wait for the array to be active" is_caught metadata/gate.c \
	'return wait_for(gate, MESHR_WANT_ACTIVE);' \
	'return meshr_gate_want(gate, MESHR_WANT_ACTIVE), pass->logged ? MESHR_GO : MESHR_LOG;' $CRASHES
run_case "break: the gate stays open until a failure is recorded" is_caught metadata/gate.c \
	'if (closed || (mode' 'if ((mode' $CRASHES
run_case "break: a flush does not wait for a failure to be recorded" is_caught request/flush.c \
	'meshr_gate_await_used(flusher->gate, flusher->version, task);' 'MESHR_GO;' bitmap,load,spite,commit-error
run_case "break: records are written without FUA" is_caught metadata/journal.c \
	'RECORD_WRITE | REQ_FUA' RECORD_WRITE $CRASHES
run_case "break: a long record is not flushed" is_caught metadata/journal.c \
	'meshr_io_flush_one(&journal->members->member[member], &journal->group);' ';' \
	--case flood_leaves_no_write_hole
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
	'band->orders.fua &&' 'false &&' bitmap,load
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

FIRST=used,discard,$CRASHES

run_case "break: bits are written before their data is flushed" is_caught metadata/publish.c \
	'meshr_io_flush_all(members);' '' $FIRST
run_case "break: bits do not wait for unjournaled writes" is_caught metadata/publish.c \
	'meshr_fresh_drain(publisher->fresh);' '' $FIRST
run_case "break: bits do not wait for the changed bitmap" is_caught metadata/publish.c \
	'meshr_mapblock_dirty(publisher->block)' false $FIRST
run_case "break: bits do not wait for a failure to be recorded" is_caught metadata/publish.c \
	$'!= faults)\n\t\treturn false;\n\n' $'== ~0U)\n\t\treturn false;\n\n' $FIRST
run_case "break: a page is written over its own last copy" is_caught metadata/publish.c \
	'state = MESHR_PAGE_SLOT_1;' ';' $FIRST
run_case "break: a grain stays fresh once its bit is chosen" is_caught metadata/publish.c \
	'used->page[page].chosen = used->version;' '' $FIRST
run_case "break: a FUA write does not wait for its bit" is_caught request/write.c \
	'if (!leader->fua) {' 'if (true) {' $FIRST
run_case "break: a grain is free before its cleared bit is durable" is_caught upkeep/release.c \
	'!meshr_gate_sync_used(parts->gate)' false $FIRST
run_case "break: a grain is free before the checkpoint has passed" is_caught upkeep/release.c \
	'!meshr_release_await_checkpoint(release)' false $FIRST
run_case "break: a returning member gets no pages" is_caught target/admit.c \
	'meshr_publish_pages(array->publisher, &newcomers, false);' '' $FIRST
run_case "break: a rebuild passes over what is merely discarded" is_caught metadata/space.c \
	'first_taken, MESHR_NOT_VACANT' 'first_taken, MESHR_USED' retune,$FIRST

LIES=verified,lying-request,verify,$CRASHES

run_case "break: a write believes what it reads" is_caught engine/verify.c \
	'!band->orders.unverified &&' '!band->orders.unverified && !band->orders.fua &&' $LIES
run_case "break: a rebuild believes what it reads" is_caught upkeep/rebuild.c \
	'read && is_believed(rebuild, window)' read replace,$LIES
run_case "break: suspects are not marked before their lines change" is_caught engine/loss.c \
	'meshr_set_or(&cells, &suspects);' '' $LIES
run_case "break: a liar's word drops the last batch" is_caught core/replay.c \
	'is_denied_by_liars(scan, batch, &short_of_it);' 'false;' lying-member,$LIES
run_case "break: the journal alone meets a FUA write" is_caught engine/engine.c \
	' && !band->spec->verify' '' --case member_drops_all_writes_before_a_cut

HEIRS=used,heir,heir-fault,verify,audit,$CRASHES
MOVES=growing,discard,verify,$CRASHES

run_case "break: an heir is not flushed" is_caught member/io.c \
	$'REQ_PREFLUSH)\n\t\treturn true;' $'REQ_PREFLUSH)\n\t\treturn false;' $HEIRS
run_case "break: an heir's late write counts as flushed" is_caught member/io.c \
	'member->members->member[member->index].unflushed' 'member->unflushed' \
	--case slow_heir_is_flushed_again
run_case "break: a bio does not wait for a reshape" is_caught engine/cordon.c \
	'barred = is_barred(cordon, visit);' 'barred = false;' $MOVES
run_case "break: the watermark does not wait for the bits" is_caught upkeep/reshape.c \
	'!meshr_gate_sync_used(gate)' false $MOVES
run_case "break: a band goes in place before the watermark" is_caught engine/engine.c \
	'band->step = move_watermark;' 'band->ops->logged(band);' $MOVES
run_case "break: a move is replayed whatever the watermark" is_caught core/replay.c \
	'extent.moves && meshr_reshaping(super)' false $MOVES
run_case "break: void cells are read" is_caught member/io.c \
	'before_void(transfer, sectors);' 'sectors;' $MOVES
run_case "break: a mixed grain is discarded" is_caught request/discard.c \
	'return !grain->mixed &&' 'return' --case discards_meet_the_watermark
run_case "break: a moved hole has no mark" is_caught upkeep/cargo.c \
	'mark_band(cargo, offset, width);' ';' bad,$MOVES
