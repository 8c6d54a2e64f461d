// SPDX-License-Identifier: GPL-2.0-only
#include "base/log.h"
#include "target/roll.h"
#include "target/usage.h"

struct reading {
	struct meshr_root root;
	u8 next_slot[MESHR_MAX_MEMBERS];
	u8 health[MESHR_MAX_PAGES];
};

int meshr_usage_lay_out(struct meshr_array *array, const struct meshr_identity *identity)
{
	const int r = meshr_used_lay_out(array->used, &identity->used);

	array->spec.grain_shift = array->used->layout.shift ?: array->spec.geo.chunk_shift;
	return r;
}

/*
 * The grains of a lost page count as used, and some of them hold garbage. That is the state
 * of an array before its initial sync, so the sync begins again from there.
 */
static int resync_from(struct meshr_array *array, const struct meshr_set *voters, u64 offset)
{
	struct meshr_super *super = meshr_super(array->superblock);
	struct meshr_set asked = *voters, faulty, recovering;

	meshr_members_snapshot(array->members, &faulty, &recovering);
	meshr_set_subtract(&asked, &faulty);
	if (meshr_set_empty(&asked) || !meshr_health_answering(array->health, &asked))
		return meshr_refuse(array, EIO, "members have stopped answering, and the used map cannot be read; bring them back");
	meshr_warn(array, "no member has a sound copy of some of the used map, so that space counts as used, and is resynced");
	super->synced = min(super->synced, offset);
	meshr_control_reset(array->control);
	return 0;
}

/* A writable table discards the gap of a reshape instead. */
static void hide_gap(struct meshr_array *array)
{
	const struct meshr_used_layout *layout = &array->used->layout;
	const u64 moved = meshr_moved(&array->spec.geo), data = array->spec.data_sectors;
	const u64 end = meshr_unmoved(&array->spec.geo, moved);

	if (moved < data)
		meshr_bits_fill(array->used->bits, meshr_grains(layout, moved),
				end < data ? end >> layout->shift : meshr_grains(layout, data), false);
}

static int read_map(struct meshr_array *array, const struct meshr_identity *identity,
		    struct reading *reading)
{
	const struct meshr_reader roots = meshr_roll_maps(identity->roll);
	const struct meshr_reader pages = meshr_io_reader(array->members);
	const struct meshr_set *voters = &identity->verdict.voters;
	const struct meshr_root *root = &reading->root;
	struct meshr_used *used = array->used;
	u64 lost = U64_MAX;
	int r;

	r = meshr_read_root(&roots, identity->super, voters, &reading->root, reading->next_slot);
	if (r == -ENODATA)
		root = NULL;
	else if (r)
		return r;
	/* The pages of an array that is about to grow are still in their old place. */
	r = meshr_read_pages(&pages, identity->verdict.newest, voters, root, used->bits,
			     reading->health);
	if (r)
		return r;
	if (!array->spec.writable)
		hide_gap(array);
	meshr_used_adopt(used);
	meshr_publisher_adopt(array->publisher, root, reading->next_slot);

	for (u32 page = used->pages; page--;) {
		if (reading->health[page] != MESHR_PAGE_SOUND && array->spec.writable)
			meshr_used_rewrite(used, page);
		if (reading->health[page] == MESHR_PAGE_LOST)
			lost = (u64)page * used->page_grains << used->layout.shift;
	}
	return lost < array->spec.data_sectors ? resync_from(array, voters, lost) : 0;
}

int meshr_usage_load(struct meshr_array *array, const struct meshr_identity *identity)
{
	struct meshr_used *used = array->used;
	struct reading *reading;
	int r = meshr_usage_lay_out(array, identity);

	meshr_space_reset(array->space);
	meshr_fresh_reset(array->fresh);
	if (r || !meshr_used_exists(used))
		return r;
	reading = meshr_alloc(sizeof(*reading));
	if (!reading)
		return -ENOMEM;

	if (identity->super->used.shift && !identity->format) {
		r = read_map(array, identity, reading);
	} else {
		for (u32 page = 0; page < used->pages; page++, cond_resched())
			meshr_bits_fill(used->bits, page * used->page_grains,
					(page + 1) * used->page_grains, false);
		meshr_used_adopt(used);
		meshr_publisher_adopt(array->publisher, NULL, reading->next_slot);
	}
	meshr_free(reading);
	return r;
}

/* While it is being formatted, an array's watermark says whether the table had nosync. */
bool meshr_usage_format(struct meshr_array *array)
{
	struct meshr_super *super = meshr_super(array->superblock);
	const unsigned int faults = READ_ONCE(array->members->faults);

	if (!super->used.shift)
		return true;
	meshr_used_fill(array->used, super->synced);
	super->synced = array->spec.data_sectors;
	meshr_control_reset(array->control);
	return !meshr_degraded(array->members) && meshr_publish(array->publisher, faults);
}

/* The map lies where older releases never look. Until a superblock names it, it is not there. */
int meshr_usage_upgrade(struct meshr_array *array)
{
	struct meshr_super *super = meshr_super(array->superblock);

	if (super->used.shift || !meshr_used_exists(array->used))
		return 0;
	meshr_used_fill(array->used, array->spec.data_sectors);
	do {
		if (!meshr_control_commit(array->control, false))
			return -EIO;
	} while (!meshr_publish(array->publisher, meshr_gate_recorded_faults(array->gate)));

	super->used = array->used->layout;
	super->long_records = true;
	meshr_journal_reset(array->journal);
	if (!meshr_control_commit(array->control, false))
		return -EIO;
	meshr_info(array, "the array now has a used map, and release 1.0.0 cannot open it");
	return 0;
}

/* A grain of several stripes was written only as far as the volume went. */
int meshr_usage_grow(struct meshr_array *array, u64 before)
{
	const struct meshr_spec *spec = &array->spec;
	const u64 end = min(round_up(before, 1ULL << spec->grain_shift), spec->data_sectors);
	struct meshr_member *member;
	void *zeros;

	if (before >= end || !meshr_used_has(array->used, before))
		return 0;
	zeros = meshr_alloc(spec->geo.chunk * MESHR_SECTOR);
	if (!zeros)
		return -ENOMEM;
	/* A member that misses the zeros gets them when it catches up. */
	meshr_holds_written(array->holds, before, end - before);
	meshr_changed_set(array->changed, before, end - before);
	for (u64 offset = before; offset < end; offset += spec->geo.chunk)
		meshr_for_each_member(member, array->members)
			meshr_io_sync(member, REQ_OP_WRITE, spec->fixed.data_offset + offset,
				      spec->geo.chunk, zeros);
	meshr_free(zeros);
	return 0;
}
