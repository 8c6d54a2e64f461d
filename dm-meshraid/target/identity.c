// SPDX-License-Identifier: GPL-2.0-only
/* Every refusal names the device, the cause and the next step. */
#include <linux/blkdev.h>
#include <linux/dm-ioctl.h>
#include <linux/ktime.h>
#include <linux/uuid.h>

#include "base/log.h"
#include "member/claim.h"
#include "target/expand.h"
#include "target/identity.h"
#include "target/succession.h"
#include "target/roll.h"

/* A disk that was pulled has no size. */
static int check_least_size(struct meshr_member *member)
{
	meshr_for_each_path(path, member) {
		const u64 sectors = meshr_path_sectors(path);

		if (sectors && sectors < MESHR_MIN_MEMBER)
			return meshr_refuse_member(member, "is too small: it has %llu sectors, and a member needs at least %u (16 MiB)",
						   sectors, MESHR_MIN_MEMBER);
	}
	return 0;
}

/* Only the proof can tell a copy, and an older copy or a blank disk is merely not used. */
static bool plainly_differ(const struct meshr_probe *a, const struct meshr_probe *b)
{
	if (a->standing <= MESHR_UNREADABLE || b->standing <= MESHR_UNREADABLE)
		return false;
	if (a->super && b->super)
		return memcmp(a->super->uuid, b->super->uuid, MESHR_UUID_BYTES) ||
		       a->super->index != b->super->index;
	return (a->standing == MESHR_NO_SUPER) != (b->standing == MESHR_NO_SUPER);
}

static int choose_path(struct meshr_identity *identity, struct meshr_member *member)
{
	const unsigned int path = meshr_roll_path(identity->roll, member);
	const struct meshr_probe other = meshr_roll_probe(identity->roll, member, !path);
	struct meshr_probe *probe = &identity->probe[member - member->members->member];

	*probe = meshr_roll_probe(identity->roll, member, path);
	if (plainly_differ(probe, &other))
		return meshr_refuse_member(member, "has two paths that do not reach the same disk; check the wiring and the table");
	if (member->path[path].dev)
		meshr_member_choose_path(member, path);
	if (other.standing == MESHR_UNREADABLE)
		WRITE_ONCE(member->path[!path].state, MESHR_PATH_SILENT);
	return 0;
}

static int survey(struct meshr_array *array, struct meshr_identity *identity)
{
	struct meshr_member *member;
	struct meshr_roll *roll;
	int r = 0;

	meshr_for_each_member(member, array->members)
		if (!meshr_set_has(&array->table.hold, member->index) && check_least_size(member))
			return -EINVAL;

	identity->reached = meshr_claim_reached(array->claim, NULL);
	roll = meshr_roll_call(array);
	if (IS_ERR(roll))
		return PTR_ERR(roll);
	identity->roll = roll;
	meshr_for_each_disk(member, array->members)
		r = r ?: choose_path(identity, member);
	return r;
}

static int check_geometry(struct meshr_array *array, const struct meshr_super *super)
{
	const struct meshr_layout_info *fixed = meshr_written(super);
	const struct meshr_table *table = &array->table;
	char shape[MESHR_SHAPE_TEXT];

	if ((meshr_shape_equal(&fixed->shape, &table->shape) ||
	     (table->reshape && meshr_shape_within(&fixed->shape, &table->shape))) &&
	    fixed->layout == table->layout && fixed->chunk == table->chunk)
		return 0;
	meshr_shape_print(&fixed->shape, shape);
	if (table->reshape)
		return meshr_refuse(array, EINVAL, "the array is %s %s %u; a reshape only lengthens sides, and keeps the layout, chunk size and dimensions",
				    meshr_layout_name(fixed->layout), shape, fixed->chunk);
	return meshr_refuse(array, EINVAL, "the table's %s does not match the superblocks, which say %s %s %u; give that",
			    fixed->layout != table->layout ? "layout" :
			    fixed->chunk != table->chunk ? "chunk size" : "shape",
			    meshr_layout_name(fixed->layout), shape, fixed->chunk);
}

static int refuse_unknown(struct meshr_member *member, const struct meshr_probe *probe)
{
	if (probe->flaw == MESHR_FLAW_MAGIC)
		return meshr_refuse_member(member, "is not blank and has no superblock; wipe it if its content is of no use, or give - in its place");
	return meshr_refuse_member(member, "is not blank, and its superblock %s; %s",
				   meshr_flaw_text(probe->flaw),
				   probe->flaw == MESHR_FLAW_VERSION ? "use a later release" :
				   "give - in its place, or wipe and rebuild it");
}

static int check_standing(struct meshr_array *array, struct meshr_identity *identity,
			  struct meshr_member *member)
{
	const struct meshr_probe *probe = &identity->probe[member->index];
	const struct meshr_super *own = probe->super;

	switch (probe->standing) {
	case MESHR_NO_SUPER:
		return identity->format && probe->only_slots && identity->verdict.newest ? 0 :
		       refuse_unknown(member, probe);
	case MESHR_INCOMPATIBLE:
		return meshr_refuse_member(member, "needs incompatible feature %#llx (%s), which this release lacks; use a later one",
					   own->incompatible,
					   *own->feature_names ? own->feature_names : "unnamed");
	case MESHR_FOREIGN:
		return meshr_refuse_member(member, "belongs to another array, %pU; take it out of the table",
					   own->uuid);
	case MESHR_MISPLACED:
		return meshr_refuse_member(member, "is in the wrong slot: it is member %u of this array; put it there",
					   own->index);
	case MESHR_DIVERGED:
		if (meshr_set_has(&array->table.rebuild, member->index))
			return 0;
		return meshr_refuse_member(member, "has diverged: it was written apart from the others (generation %llu, theirs %llu); give - for one side, or name its members in rebuild options",
					   own->generation, identity->verdict.newest->generation);
	default:
		return 0;
	}
}

static int new_layout(struct meshr_array *array, struct meshr_layout_info *fixed)
{
	const struct meshr_table *table = &array->table;
	u32 block = MESHR_SECTOR, unit = MESHR_MIN_UNIT * MESHR_SECTOR;
	struct meshr_member *member;
	u64 smallest = U64_MAX;

	meshr_for_each_member(member, array->members) {
		const struct meshr_path *path = &member->path[meshr_member_path(member)];

		smallest = min_t(u64, smallest, meshr_path_sectors(path));
		block = max(block, bdev_logical_block_size(path->dev->bdev));
		unit = max(unit, bdev_physical_block_size(path->dev->bdev));
		if (unit > min(MESHR_MAX_UNIT, table->chunk) * MESHR_SECTOR ||
		    block > MESHR_MIN_UNIT * MESHR_SECTOR)
			return meshr_refuse_member(member, "has %u-byte physical and %u-byte logical sectors; the most is the chunk size or 64 KiB, and 4096",
						   unit, block);
	}
	*fixed = (struct meshr_layout_info){
		.shape = table->shape,
		.layout = table->layout,
		.chunk = table->chunk,
		.block = (table->block_bytes ?: block) / MESHR_SECTOR,
		.unit = unit / MESHR_SECTOR,
	};
	meshr_lay_out(fixed, smallest);
	return 0;
}

/* A table that takes all the room of format 1 still fits, with a short ring and larger grains. */
static void new_features(struct meshr_array *array, struct meshr_super *super)
{
	const u32 stripes = array->table.grain_stripes ?: 1;
	struct meshr_layout_info roomy = super->fixed;

	meshr_make_room(&roomy, stripes);
	if (array->ti->len <= meshr_capacity(&roomy, U64_MAX))
		super->fixed = roomy;
	meshr_lay_out_used(&super->fixed, stripes, &super->used);
	super->long_records = true;
}

static int new_array(struct meshr_array *array, struct meshr_identity *identity)
{
	const struct meshr_table *table = &array->table;
	struct meshr_super *super = identity->super;
	int r = new_layout(array, &super->fixed);

	if (r)
		return r;
	if (!table->no_used_map)
		new_features(array, super);
	if (table->has_uuid)
		memcpy(super->uuid, table->uuid, MESHR_UUID_BYTES);
	else
		generate_random_uuid(super->uuid);
	BUILD_BUG_ON(DM_NAME_LEN > MESHR_NAME_BYTES);
	dm_copy_name_and_uuid(dm_table_get_md(array->ti->table), super->name, NULL);

	super->members = array->spec.geo.members;
	super->flags = MESHR_SUPER_FORMATTING;
	super->labelled = true;
	super->policy = table->policy ?: MESHR_POLICY_JOURNAL;
	super->settings = (struct meshr_settings){
		.verify = table->verify == MESHR_ON,
		.parity_checked = table->verify == MESHR_ON,
		.min_rate = MESHR_DEFAULT_MIN_RATE,
	};
	super->created = ktime_get_real_seconds();
	super->volume_sectors = array->ti->len;
	super->synced = table->nosync ? meshr_data_sectors(&super->fixed, super->volume_sectors) :
					0;
	for (unsigned int i = 0; i < super->members; i++) {
		generate_random_uuid(super->entry[i].uuid);
		super->entry[i].state = MESHR_IN_SYNC;
	}
	return 0;
}

static int check_format(struct meshr_array *array, struct meshr_identity *identity)
{
	struct meshr_member *member;

	meshr_for_each_member(member, array->members) {
		const enum meshr_standing standing = identity->probe[member->index].standing;

		if (standing == MESHR_IS_SPARE)
			return meshr_refuse_member(member, "is a spare, and no member of its array is here; wipe it to use it anew");
		if (standing <= MESHR_UNREADABLE)
			return meshr_refuse_member(member, "is %s, and no other member is of a finished array; formatting needs all members present and blank",
						   standing == MESHR_ABSENT ? "absent" : "unreadable");
	}
	if (!array->spec.writable)
		return meshr_refuse(array, EROFS, "the members are blank, and a read-only table cannot format them; load a writable one");

	identity->verdict.voters = array->spec.geo.all;
	meshr_set_clear(&identity->verdict.missing);
	meshr_set_clear(&identity->verdict.unusable);
	return identity->verdict.newest ? 0 : new_array(array, identity);
}

static int check_sectors(struct meshr_member *member, const struct meshr_layout_info *fixed,
			 struct block_device *bdev)
{
	if (bdev_logical_block_size(bdev) > fixed->block * MESHR_SECTOR)
		return meshr_refuse_member(member, "has %u-byte sectors, but the array's block size is %u; use a disk with smaller sectors",
					   bdev_logical_block_size(bdev), fixed->block * MESHR_SECTOR);
	if (bdev_physical_block_size(bdev) > fixed->unit * MESHR_SECTOR)
		meshr_warn(member->members, "member %u (%s) has %u-byte physical blocks, but the array's write unit is %u; a power cut may damage data beside a write",
			   member->index, member->label, bdev_physical_block_size(bdev),
			   fixed->unit * MESHR_SECTOR);
	return 0;
}

static int check_sizes(struct meshr_array *array, const struct meshr_identity *identity)
{
	const struct meshr_super *super = identity->super;
	const struct meshr_layout_info *fixed = &super->fixed;
	const u64 data = meshr_data_sectors(fixed, super->volume_sectors);
	const u64 needed = meshr_member_sectors(fixed, &super->used, data);
	u64 capacity = meshr_capacity(fixed, array->spec.writable ? U64_MAX : fixed->data_offset + data);
	struct meshr_member *member, *smallest = NULL;

	meshr_for_each_disk(member, array->members) {
		meshr_for_each_path(path, member) {
			const u64 sectors = meshr_path_sectors(path);

			if (!sectors || member->released)
				continue;
			if (check_sectors(member, fixed, path->dev->bdev))
				return -EINVAL;
			if (sectors < needed && identity->verdict.newest)
				return meshr_refuse_member(member, "is too small: it has %llu sectors and needs %llu; use a larger one",
							   sectors, needed);
			if (meshr_capacity(fixed, sectors) < capacity)
				smallest = member;
			capacity = min(capacity, meshr_capacity(fixed, sectors));
		}
	}
	if (array->ti->len > capacity && smallest)
		return meshr_refuse(array, EINVAL, "the table has %llu sectors, but the capacity is %llu; give no more, or a larger disk for member %u (%s)",
				    (u64)array->ti->len, capacity, smallest->index, smallest->label);
	if (array->ti->len > capacity)
		return meshr_refuse(array, EINVAL, "the table has %llu sectors, but the capacity is %llu; give no more%s",
				    (u64)array->ti->len, capacity,
				    identity->format ? "" : ", or add the option grow if the members have become larger");
	if ((array->ti->begin | array->ti->len) & (fixed->block - 1))
		return meshr_refuse(array, EINVAL, "the table's length is no multiple of the block size, %u bytes",
				    fixed->block * MESHR_SECTOR);
	return 0;
}

static void sort_newcomers(struct meshr_array *array, struct meshr_identity *identity)
{
	for (unsigned int i = 0; i < array->spec.geo.members; i++) {
		const enum meshr_standing standing = identity->probe[i].standing;

		if (standing == MESHR_STALE)
			meshr_set_add(&identity->returning, i);
		else if (standing != MESHR_CURRENT && standing > MESHR_UNREADABLE &&
			 meshr_set_has(&array->table.rebuild, i) && !meshr_set_has(&identity->added, i))
			meshr_set_add(&identity->joining, i);
	}
}

static int refuse_fatal(struct meshr_array *array, struct meshr_identity *identity)
{
	static const char * const why[] = {
		[MESHR_ABSENT] = "is absent",
		[MESHR_UNREADABLE] = "cannot be read",
		[MESHR_BLANK] = "is blank",
		[MESHR_CURRENT] = "is not yet rebuilt",
		[MESHR_STALE] = "is stale",
		[MESHR_REPLACED] = "was replaced",
		[MESHR_DIVERGED] = "has diverged",
		[MESHR_IS_SPARE] = "is a spare",
	};
	unsigned int i;

	meshr_solve(identity->decoder, &identity->verdict.unusable);
	meshr_set_for_each(i, &identity->decoder->unknown)
		meshr_err(array, "member %u (%s) %s", i, array->members->member[i].label,
			  why[identity->probe[i].standing]);
	return meshr_refuse(array, EIO, "too many members are missing for the data to be decoded; bring back those that were last in sync");
}

/*
 * A volume that serves may go on without a member during its resync, as it would if the
 * member failed. It is asked for force only at the load, and only if data would be lost
 * for want of a second line. At the resume it is too late to ask.
 */
static bool may_go_on_without(struct meshr_array *array, const struct meshr_identity *identity,
			      enum meshr_handover handover)
{
	struct meshr_set out = identity->verdict.unusable;

	if (handover == MESHR_NOT_SERVING)
		return false;
	meshr_set_subtract(&out, &identity->doubted);
	return (identity->map.lost.holes &&
		meshr_stays_checkable(&array->spec.geo, &out, &identity->doubted)) ||
	       (array->loaded && (meshr_set_empty(&array->table.hold) || array->table.force));
}

static int check_doubt(struct meshr_array *array, struct meshr_identity *identity)
{
	const enum meshr_handover handover = meshr_claim_handover(array->claim);
	const struct meshr_super *super = identity->super;
	const char *doubt = NULL;
	unsigned int i;

	if (meshr_map_has_intent(&identity->map) && handover != MESHR_SERVING)
		meshr_set_for_each(i, &identity->verdict.missing)
			if (super->entry[i].state == MESHR_IN_SYNC)
				meshr_set_add(&identity->doubted, i);

	if (!meshr_set_empty(&identity->doubted) && !may_go_on_without(array, identity, handover))
		doubt = "regions await a resync after a crash, so its data there is in doubt, and is lost where no second line confirms it";
	else if (identity->verdict.split && !meshr_claim_reached(array->claim, super->uuid))
		doubt = "the missing members could have run the array by themselves, so these may be the stale half";
	if (!doubt || !array->spec.writable)
		return 0;

	identity->forced = array->table.force == super->generation;
	if (identity->forced)
		return 0;
	return meshr_refuse_member(&array->members->member[meshr_set_next(&identity->verdict.missing, 0)],
				   "is newly missing, and %s; bring it back, start read-only, or add the option: force %llu",
				   doubt, super->generation);
}

static int check_array(struct meshr_array *array, struct meshr_identity *identity)
{
	const struct meshr_reader reader = meshr_roll_maps(identity->roll);
	u64 reached = meshr_claim_last_served(array->claim, identity->super->uuid);
	int r;

	if (identity->verdict.fatal)
		return refuse_fatal(array, identity);
	/* Not even force takes a volume back in time under its users. */
	if (meshr_claim_reached(array->claim, identity->super->uuid))
		reached = identity->reached;
	if (identity->super->generation + 1 < reached)
		return meshr_refuse(array, EINVAL, "these members are the stale half: they have generation %llu, and this device has reached %llu; bring back the others",
				    identity->super->generation, reached);
	r = meshr_read_map(&reader, identity->super, &identity->verdict.voters, &identity->map,
			   identity->map_slot);
	if (r == -ENODATA)
		return meshr_refuse(array, EIO, "no member has a sound copy of the bitmaps; bring back the missing members");
	sort_newcomers(array, identity);
	return r ?: check_doubt(array, identity);
}

static int check_upgrade(struct meshr_array *array, struct meshr_identity *identity)
{
	identity->used = identity->super->used;
	if (identity->used.shift || !array->table.upgrade)
		return 0;
	if (!array->spec.writable)
		return meshr_refuse(array, EROFS, "a read-only table cannot upgrade the array; load a writable one");
	meshr_lay_out_used(&identity->super->fixed, array->table.grain_stripes ?: 1,
			   &identity->used);
	if (identity->used.shift > MESHR_MAX_GRAIN_SHIFT)
		return meshr_refuse(array, ENOSPC, "the members have no room for a used map; leave out the upgrade option");
	return 0;
}

/* In a table of the wrong shape, it may be that no member is in its slot. */
static int check_strays(struct meshr_array *array, const struct meshr_identity *identity)
{
	int r = 0;

	for (unsigned int i = 0; !r && i < array->spec.geo.members; i++)
		if (identity->probe[i].standing == MESHR_MISPLACED)
			r = check_geometry(array, identity->probe[i].super);
	return r;
}

static int judge(struct meshr_array *array, struct meshr_identity *identity)
{
	const struct meshr_table *table = &array->table;
	const struct meshr_super *newest;
	struct meshr_member *member;
	int r = 0;

	meshr_judge(identity->probe, identity->decoder, table->has_uuid ? table->uuid : NULL,
		    &table->rebuild, &identity->verdict);
	newest = identity->verdict.newest;
	identity->format = !newest || newest->flags & MESHR_SUPER_FORMATTING;
	if (newest) {
		r = check_geometry(array, newest);
		if (r)
			return r;
		memcpy(identity->super, newest, meshr_super_size(newest->members));
	}
	r = newest ? meshr_expand_plan(array, identity) : check_strays(array, identity);

	meshr_for_each_member(member, array->members)
		r = r ?: check_standing(array, identity, member);
	r = r ?: identity->format ? check_format(array, identity) : check_array(array, identity);
	return r ?: meshr_succession_check(array, identity) ?: check_sizes(array, identity) ?:
	       check_upgrade(array, identity) ?: meshr_claim_uuid(array->claim, identity->super->uuid);
}

struct meshr_identity *meshr_identify(struct meshr_array *array)
{
	struct meshr_identity *identity =
		meshr_alloc(struct_size(identity, probe, array->members->count + array->members->heirs));
	int r = -ENOMEM;

	if (!identity)
		return ERR_PTR(r);
	identity->decoder = meshr_decoder_create(&array->spec.geo);
	identity->super = meshr_alloc(meshr_super_size(array->spec.geo.members));
	if (identity->decoder && identity->super)
		r = survey(array, identity) ?: judge(array, identity);
	if (r) {
		meshr_identity_free(array, identity);
		return ERR_PTR(r);
	}
	return identity;
}

void meshr_identity_free(struct meshr_array *array, struct meshr_identity *identity)
{
	meshr_roll_free(identity->roll);
	meshr_free(identity->super);
	meshr_free(identity->decoder);
	meshr_free(identity);
}
