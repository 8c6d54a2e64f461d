// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the scan has concluded is durable before the replay begins: the members that are
 * missing, the last batch that counts, the units that a ring lacks, and that the parity needs
 * checking. So a recovery after a second crash replays at least what this one had begun.
 */
#include "base/log.h"
#include "target/recover.h"

static void mark_unit(struct meshr_array *array, const struct meshr_logged *logged)
{
	struct meshr_set member = {};

	/* A member that is out gets all that is replayed when it catches up. */
	if (READ_ONCE(array->members->member[logged->member].faulty))
		return;
	meshr_set_add(&member, logged->member);
	meshr_drop_void(&array->spec.geo, logged->offset, &member);
	meshr_marks_add(array->marks, &member, MESHR_MARK_UNKNOWN, logged->offset,
			array->spec.fixed.unit);
}

/* The initial sync begins again, and until it has passed, decoding is checked. */
static void recheck_parity(struct meshr_array *array)
{
	struct meshr_super *super = meshr_super(array->superblock);

	meshr_warn(array, "bad sectors in the journal may hide a write, so all parity is resynced");
	super->recheck = max(super->recheck, super->synced);
	super->synced = 0;
	meshr_control_reset(array->control);
}

int meshr_recover_scan(struct meshr_array *array, struct meshr_decoder *decoder,
		       const struct meshr_set *voters)
{
	const struct meshr_reader reader = meshr_io_reader(array->members);
	struct meshr_replay *replay = &array->overlay;
	unsigned int i;
	int r;

	r = meshr_replay_scan(replay, &reader, meshr_super(array->superblock),
			      &array->block->map.lost, decoder, voters);
	if (r)
		return r;
	if (!meshr_set_empty(&replay->broken) &&
	    !meshr_health_eject(array->health, &replay->broken, "its journal cannot be read")) {
		if (!meshr_health_answering(array->health, &replay->broken))
			return meshr_refuse(array, EIO, "members that the array cannot do without have stopped answering; bring them back");
		meshr_set_for_each(i, &replay->broken)
			meshr_warn(array, "member %u (%s): much of its journal cannot be read; replace it",
				   i, array->members->member[i].label);
	}
	for (size_t n = 0; n < replay->count; n++)
		if (replay->logged[n].at == MESHR_NOWHERE)
			mark_unit(array, &replay->logged[n]);
	if (replay->recheck)
		recheck_parity(array);
	return 0;
}

static bool write_plainly(struct meshr_array *array, struct meshr_member *member, u64 offset,
			  u32 sectors, void *buffer)
{
	struct meshr_marked marked;
	struct meshr_group group;

	meshr_marks_find(array->marks, offset, sectors, &marked);
	if (meshr_set_has(&marked.annexed, member->index))
		return false;
	meshr_group_begin(&group);
	group.lenient = true;
	meshr_io(member, &group, REQ_OP_WRITE, array->spec.fixed.data_offset + offset, sectors,
		 buffer);
	return meshr_group_wait(&group);
}

static void write_run(struct meshr_array *array, struct meshr_decoder *decoder,
		      struct meshr_member *member, u64 offset, u32 sectors, void *buffer)
{
	struct meshr_group group;
	struct meshr_refusal refusal = {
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
	struct meshr_waiter waiter;

	if (write_plainly(array, member, offset, sectors, buffer))
		return;
	meshr_waiter_init(&waiter);
	while (!meshr_refusal_mend(&refusal, &waiter.task))
		meshr_wait(&waiter);
}

/*
 * The scan has just read this, so an error either passes or is a member's end.
 * Returns false if the member has kept @buffer.
 */
static bool copy_run(struct meshr_array *array, struct meshr_decoder *decoder,
		     const struct meshr_logged *logged, sector_t from, u32 sectors, void *buffer)
{
	struct meshr_member *member = &array->members->member[logged->member];

	for (unsigned int tries = 0; tries < 2; tries++) {
		if (!meshr_io_sync(member, REQ_OP_READ, from, sectors, buffer)) {
			write_run(array, decoder, member, logged->offset, sectors, buffer);
			return !meshr_io_forsake(member, buffer);
		}
	}
	meshr_member_fail(member, "its journal cannot be read");
	return true;
}

/* A member that fails here is recorded by the commit that follows. */
static int write_back(struct meshr_array *array, struct meshr_decoder *decoder,
		      const struct meshr_replay *replay)
{
	const u32 longest = meshr_record_limit(meshr_super(array->superblock));
	void *buffer = NULL;
	u32 sectors;

	meshr_info(array, "replaying %zu sectors from the journal",
		   replay->count * array->spec.fixed.unit);
	for (size_t i = 0; i < replay->count; i += sectors / array->spec.fixed.unit) {
		const struct meshr_logged *logged = &replay->logged[i];
		sector_t from;

		buffer = buffer ?: meshr_alloc(longest * MESHR_SECTOR);
		if (!buffer)
			return -ENOMEM;
		sectors = longest;
		from = meshr_replay_find(replay, &array->spec.fixed, logged->member, logged->offset,
					 &sectors);
		if (logged->at < MESHR_IN_PLACE &&
		    !copy_run(array, decoder, logged, from, sectors, buffer))
			buffer = NULL;
	}
	meshr_free(buffer);
	return 0;
}

/*
 * No member is known to have what is replayed until the flush after it. For one
 * that is out now, or fails on the way, all of it counts as changed.
 */
static void note_replay(struct meshr_array *array, const struct meshr_replay *replay)
{
	struct meshr_super *super = meshr_super(array->superblock);

	for (size_t i = 0; i < replay->count; i++) {
		const u64 offset = replay->logged[i].offset;

		super->replaying = max(super->replaying, replay->logged[i].sequence);
		meshr_holds_written(array->holds, offset, array->spec.fixed.unit);
		meshr_changed_set(array->changed, offset, array->spec.fixed.unit);
	}
}

/* The other cells of a line through @logged, if all of them can be read in place. */
static bool find_line(struct meshr_array *array, const struct meshr_logged *logged,
		      struct meshr_set *line)
{
	struct meshr_marked marked;
	struct meshr_set unusable;

	meshr_members_absent(array->members, logged->offset, &unusable);
	meshr_marks_find(array->marks, logged->offset, array->spec.fixed.unit, &marked);
	if (meshr_set_has(&unusable, logged->member))
		return false;
	meshr_set_or(&unusable, &marked.kind[MESHR_MARK_UNKNOWN]);
	for (unsigned int axis = 0; axis < array->spec.geo.shape.axes; axis++) {
		meshr_line(&array->spec.geo, logged->member, axis, line);
		meshr_set_remove(line, logged->member);
		if (!meshr_set_meets(line, &unusable))
			return true;
	}
	return false;
}

/* @sum has room for two write units. */
static void decode_unit(struct meshr_array *array, const struct meshr_logged *logged, void *sum)
{
	const sector_t sector = array->spec.fixed.data_offset + logged->offset;
	const u32 unit = array->spec.fixed.unit;
	void *cell = sum + unit * MESHR_SECTOR;
	struct meshr_group group;
	struct meshr_set line;
	unsigned int i;

	if (!find_line(array, logged, &line))
		return;
	memset(sum, 0, unit * MESHR_SECTOR);
	meshr_set_for_each(i, &line) {
		if (meshr_io_sync(&array->members->member[i], REQ_OP_READ, sector, unit, cell))
			return;
		meshr_xor(sum, &cell, 1, unit * MESHR_SECTOR);
	}
	meshr_group_begin(&group);
	group.lenient = true;
	meshr_io(&array->members->member[logged->member], &group, REQ_OP_WRITE | REQ_FUA, sector,
		 unit, sum);
	if (meshr_group_wait(&group))
		meshr_marks_remove(array->marks, logged->member, MESHR_MARK_UNKNOWN, logged->offset,
				   unit);
}

/*
 * A unit that a ring lacks is marked, and is decoded later. But in a stale region that takes
 * two lines, which it may not have. Only now is it known that its parity has been replayed,
 * and is right. So such units are decoded at once.
 */
static int decode_stale_units(struct meshr_array *array, const struct meshr_replay *replay)
{
	for (size_t i = 0; i < replay->count; i++) {
		const struct meshr_logged *logged = &replay->logged[i];
		struct meshr_member *member = &array->members->member[logged->member];
		void *sum;

		if (logged->at != MESHR_NOWHERE || READ_ONCE(member->faulty) ||
		    !meshr_intent_stale(array->intent, logged->offset))
			continue;
		sum = meshr_alloc(2 * array->spec.fixed.unit * MESHR_SECTOR);
		if (!sum)
			return -ENOMEM;
		decode_unit(array, logged, sum);
		if (!meshr_io_forsake(member, sum))
			meshr_free(sum);
	}
	if (meshr_marks_dirty(array->marks) && !meshr_control_commit(array->control, false))
		return -EIO;
	return 0;
}

int meshr_recover(struct meshr_array *array, struct meshr_decoder *decoder)
{
	const struct meshr_replay *replay = &array->overlay;
	int r;

	note_replay(array, replay);
	/* A record may be only in a member's cache. The commit's flush makes it durable. */
	if ((meshr_degraded(array->members) || replay->count) &&
	    !meshr_control_commit(array->control, true))
		return -EIO;
	r = replay->count ? write_back(array, decoder, replay) : 0;
	if (r)
		return r;
	return meshr_control_commit(array->control, false) ? decode_stale_units(array, replay) :
							     -EIO;
}
