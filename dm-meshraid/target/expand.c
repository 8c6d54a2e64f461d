// SPDX-License-Identifier: GPL-2.0-only
/*
 * The layout changes in one commit, so a crash leaves the old one or the new. Whatever the new
 * one needs is durable first, in places that the old one does not use. Nothing is written in
 * the old layout any more, so the array must be clean, and its members level.
 */
#include <linux/uuid.h>

#include "core/growth.h"
#include "member/claim.h"
#include "target/expand.h"

/* A table that runs will leave the array clean. A member that is behind is one that it lacked. */
static bool is_at_rest(struct meshr_array *array, const struct meshr_identity *identity)
{
	unsigned int i;

	if (meshr_claim_handover(array->claim) != MESHR_NOT_SERVING)
		return !array->loaded || !identity->super->flags;
	meshr_set_for_each(i, &identity->verdict.voters)
		if (identity->probe[i].super->generation != identity->super->generation)
			return false;
	return !identity->super->flags;
}

static int check_ready(struct meshr_array *array, const struct meshr_identity *identity)
{
	const char *obstacle = NULL;

	if (!array->spec.writable)
		obstacle = "the table is read-only; load a writable one";
	else if (!identity->super->used.shift)
		obstacle = "it has no used map; first resume its present table with the option: upgrade";
	else if (meshr_reshaping(identity->super))
		obstacle = "a reshape is not finished; wait for it";
	else if (!is_at_rest(array, identity))
		obstacle = "it was not stopped cleanly; first start it in its present shape and size";
	return obstacle ? meshr_refuse(array, EINVAL, "the array cannot grow: %s", obstacle) : 0;
}

/* It is void throughout, so it is in sync as it is. */
static void add_member(struct meshr_identity *identity, unsigned int slot)
{
	generate_random_uuid(identity->super->entry[slot].uuid);
	identity->super->entry[slot].state = MESHR_IN_SYNC;
	meshr_set_add(&identity->added, slot);
}

/* A new member that has gone by the resume is a failed one. */
static int find_added(struct meshr_array *array, struct meshr_identity *identity)
{
	struct meshr_member *member;

	meshr_for_each_member(member, array->members) {
		if (!meshr_is_new_slot(identity->super, member->index))
			continue;
		if (member->heir)
			return meshr_refuse_member(member, "is new, and cannot be replaced yet; take that option out");
		if (identity->probe[member->index].standing > MESHR_UNREADABLE)
			add_member(identity, member->index);
		else if (!array->loaded)
			return meshr_refuse_member(member, "is new, and is absent or cannot be read; a reshape needs all its new members");
	}
	return 0;
}

static int plan_reshape(struct meshr_array *array, struct meshr_identity *identity)
{
	const int r = check_ready(array, identity) ?: find_added(array, identity);

	if (r)
		return r;
	if (!array->loaded && meshr_unrepaired(&identity->super->findings.tally))
		return meshr_refuse(array, EINVAL, "the array cannot grow: a scrub has found mismatches, and moving the data would make them permanent; repair them first");
	meshr_begin_reshape(identity->super);
	return 0;
}

static int plan_larger(struct meshr_array *array, struct meshr_identity *identity)
{
	struct meshr_super *super = identity->super;
	const int r = check_ready(array, identity);

	if (r || meshr_enlarge(super, array->ti->len))
		return r;
	return meshr_refuse(array, EINVAL, "the table has %llu sectors, but the used map covers at most %llu; give no more",
			    (u64)array->ti->len, meshr_grown_capacity(&super->fixed, &super->used, U64_MAX));
}

int meshr_expand_plan(struct meshr_array *array, struct meshr_identity *identity)
{
	const struct meshr_super *super = identity->super;
	const u64 length = array->ti->len;
	int r = 0;

	if (!meshr_shape_equal(&meshr_written(super)->shape, &super->fixed.shape)) {
		identity->expands = true;
		r = plan_reshape(array, identity);
	} else if (array->table.grow && length > meshr_capacity(&super->fixed, U64_MAX)) {
		identity->expands = true;
		r = plan_larger(array, identity);
	}
	if (r)
		return r;
	if (meshr_reshaping(super) && length > super->reshape.length)
		return meshr_refuse(array, EINVAL, "the table has %llu sectors, but until the reshape is finished the volume has %llu; give no more",
				    length, super->reshape.length);
	meshr_geometry_reshape(&array->spec.geo, &super->reshape.from, super->reshape.moved);
	return 0;
}

int meshr_expand(struct meshr_array *array, const struct meshr_identity *identity)
{
	const struct meshr_super *super = meshr_super(array->superblock);
	const bool pages_move = super->used.offset != identity->verdict.newest->used.offset;

	if (!meshr_set_empty(&identity->added))
		meshr_superblock_promise(array->superblock, &identity->added);
	meshr_publish_pages(array->publisher, pages_move ? &array->spec.geo.all : &identity->added,
			    false);
	if (!meshr_control_commit(array->control, false))
		return -EIO;
	meshr_info(array, "%s", meshr_reshaping(super) ? "the reshape begins" :
			      "the array has grown onto its larger members");
	return 0;
}
