// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the scan has concluded is durable before the replay begins: the members that are
 * missing, the units that a ring lacks, and that the parity needs checking. So a recovery
 * after a second crash replays at least what this one had begun.
 */
#include "base/log.h"
#include "target/recover.h"

static void mark_unit(struct mr_array *array, const struct mr_logged *logged)
{
	struct mr_set member = {};

	/* A member that is out gets all that is replayed when it catches up. */
	if (READ_ONCE(array->members->member[logged->member].faulty))
		return;
	mr_set_add(&member, logged->member);
	mr_marks_add(array->marks, &member, MR_MARK_UNKNOWN, logged->offset, array->spec.fixed.unit);
}

/* The initial sync begins again, and until it has passed, decoding is checked. */
static void recheck_parity(struct mr_array *array)
{
	struct mr_super *super = mr_super(array->superblock);

	mr_warn(array, "bad sectors in the journal may hide a write, so all parity is resynced");
	super->recheck = max(super->recheck, super->synced);
	super->synced = 0;
	mr_control_reset(array->control);
}

int mr_recover_scan(struct mr_array *array, struct mr_decoder *decoder, const struct mr_set *voters)
{
	const struct mr_reader reader = mr_io_reader(array->members);
	struct mr_replay *replay = &array->overlay;
	unsigned int i;
	int r;

	r = mr_replay_scan(replay, &reader, mr_super(array->superblock), &array->block->map.lost,
			   decoder, voters);
	if (r)
		return r;
	if (!mr_set_empty(&replay->broken) &&
	    !mr_health_eject(array->health, &replay->broken, "its journal cannot be read")) {
		if (!mr_health_answering(array->health, &replay->broken))
			return mr_refuse(array, EIO, "members that the array cannot do without have stopped answering; bring them back");
		mr_set_for_each(i, &replay->broken)
			mr_warn(array, "member %u (%s): much of its journal cannot be read; replace it",
				i, array->members->member[i].label);
	}
	for (size_t n = 0; n < replay->count; n++)
		if (replay->logged[n].at == MR_NOWHERE)
			mark_unit(array, &replay->logged[n]);
	if (replay->recheck)
		recheck_parity(array);
	return 0;
}

static bool write_plainly(struct mr_array *array, struct mr_member *member, u64 offset, u32 sectors,
			  void *buffer)
{
	struct mr_marked marked;
	struct mr_group group;

	mr_marks_find(array->marks, offset, sectors, &marked);
	if (mr_set_has(&marked.annexed, member->index))
		return false;
	mr_group_begin(&group);
	group.lenient = true;
	mr_io(member, &group, REQ_OP_WRITE, array->spec.fixed.data_offset + offset, sectors, buffer);
	return mr_group_wait(&group);
}

static void write_run(struct mr_array *array, struct mr_decoder *decoder, struct mr_member *member,
		      u64 offset, u32 sectors, void *buffer)
{
	struct mr_group group;
	struct mr_refusal refusal = {
		.spec = &array->spec,
		.marks = array->marks,
		.health = array->health,
		.decoder = decoder,
		.group = &group,
		.member = member,
		.offset = offset,
		.sectors = sectors,
		.data = buffer,
		.replaying = true,
	};
	struct mr_waiter waiter;

	if (write_plainly(array, member, offset, sectors, buffer))
		return;
	mr_waiter_init(&waiter);
	while (!mr_refusal_mend(&refusal, &waiter.task))
		mr_wait(&waiter);
}

/*
 * The scan has just read this, so an error either passes or is a member's end.
 * Returns false if the member has kept @buffer.
 */
static bool copy_run(struct mr_array *array, struct mr_decoder *decoder,
		     const struct mr_logged *logged, sector_t from, u32 sectors, void *buffer)
{
	struct mr_member *member = &array->members->member[logged->member];

	for (unsigned int tries = 0; tries < 2; tries++) {
		if (!mr_io_sync(member, REQ_OP_READ, from, sectors, buffer)) {
			write_run(array, decoder, member, logged->offset, sectors, buffer);
			return !mr_io_forsake(member, buffer);
		}
	}
	mr_member_fail(member, "its journal cannot be read");
	return true;
}

/* A member that fails here is recorded by the commit that follows. */
static int write_back(struct mr_array *array, struct mr_decoder *decoder,
		      const struct mr_replay *replay)
{
	void *buffer = NULL;
	u32 sectors;

	mr_info(array, "replaying %zu sectors from the journal",
		replay->count * array->spec.fixed.unit);
	for (size_t i = 0; i < replay->count; i += sectors / array->spec.fixed.unit) {
		const struct mr_logged *logged = &replay->logged[i];
		sector_t from;

		buffer = buffer ?: mr_alloc(MR_RECORD_SECTORS * MR_SECTOR);
		if (!buffer)
			return -ENOMEM;
		sectors = MR_RECORD_SECTORS;
		from = mr_replay_find(replay, &array->spec.fixed, logged->member, logged->offset,
				      &sectors);
		if (logged->at < MR_IN_PLACE && !copy_run(array, decoder, logged, from, sectors, buffer))
			buffer = NULL;
	}
	mr_free(buffer);
	return 0;
}

/*
 * No member is known to have what is replayed until the flush after it. For one
 * that is out now, or fails on the way, all of it counts as changed.
 */
static void note_replay(struct mr_array *array, const struct mr_replay *replay)
{
	for (size_t i = 0; i < replay->count; i++) {
		const u64 offset = replay->logged[i].offset;

		mr_holds_written(array->holds, offset, array->spec.fixed.unit);
		mr_changed_set(array->changed, offset, array->spec.fixed.unit);
	}
}

int mr_recover(struct mr_array *array, struct mr_decoder *decoder)
{
	const struct mr_replay *replay = &array->overlay;
	int r;

	note_replay(array, replay);
	/* A record may be only in a member's cache. The commit's flush makes it durable. */
	if ((mr_degraded(array->members) || replay->count) && !mr_control_commit(array->control, true))
		return -EIO;
	r = replay->count ? write_back(array, decoder, replay) : 0;
	if (r)
		return r;
	return mr_control_commit(array->control, false) ? 0 : -EIO;
}
