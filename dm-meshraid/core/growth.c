// SPDX-License-Identifier: GPL-2.0-only
/* Each member keeps its data at the same offsets, so all watermarks stay as they are. */
#include "growth.h"

static void remember(struct meshr_super *super)
{
	if (super->written.shape.axes)
		return;
	super->written = super->fixed;
	super->written_sectors = super->volume_sectors;
}

/* A scrub's findings have the old numbers, so only their sum is kept. */
static void recast_header(struct meshr_super *super, const struct meshr_shape *shape)
{
	const u64 data = meshr_data_sectors(&super->fixed, super->volume_sectors);
	const int slot = meshr_own_slot(super) == MESHR_SPARE ? -1 :
			 meshr_renumber(&super->fixed.shape, shape, meshr_own_slot(super));
	const struct meshr_tally tally = {
		.ended = super->findings.tally.ended,
		.carried = meshr_unrepaired(&super->findings.tally),
	};

	remember(super);
	if (super->index == MESHR_SPARE)
		super->promise = slot + 1;
	else
		super->index = slot < 0 ? MESHR_SPARE : (u32)slot;
	super->fixed.shape = *shape;
	super->members = meshr_shape_members(shape);
	super->volume_sectors = data * meshr_shape_data_members(shape);
	memset(&super->findings, 0, sizeof(super->findings));
	super->findings.tally = tally;
}

int meshr_probe_recast(struct meshr_probe *probe, const struct meshr_shape *shape)
{
	const struct meshr_super *old = probe->super;
	struct meshr_super *super;

	if (!old || old->incompatible || meshr_shape_equal(&old->fixed.shape, shape) ||
	    !(meshr_shape_within(&old->fixed.shape, shape) ||
	      meshr_shape_within(shape, &old->fixed.shape)))
		return 0;
	super = meshr_alloc(meshr_super_size(meshr_shape_members(shape)));
	if (!super)
		return -ENOMEM;

	memcpy(super, old, sizeof(*super));
	recast_header(super, shape);
	for (unsigned int i = 0; i < super->members; i++) {
		const int was = meshr_renumber(shape, &old->fixed.shape, i);

		if (was < 0)
			super->entry[i].state = MESHR_FAILED;
		else
			super->entry[i] = old->entry[was];
		super->entry[i].tag[meshr_tag_room(super->members) - 1] = '\0';
	}
	meshr_free(probe->super);
	probe->super = super;
	return 0;
}

/* The array is clean, so its rings may be shortened to what more members are allowed. */
void meshr_begin_reshape(struct meshr_super *super)
{
	const u32 longest = meshr_round_down(meshr_ring_limit(super->members), MESHR_MIB);

	super->reshape = (struct meshr_reshape){ super->written.shape, 0, super->written_sectors };
	super->findings.tally.carried = 0;
	super->fixed.ring_sectors = meshr_min(super->fixed.ring_sectors, longest);
	for (unsigned int i = 0; i < super->members; i++)
		super->entry[i].ring_tail = 0;
}

bool meshr_enlarge(struct meshr_super *super, u64 volume_sectors)
{
	remember(super);
	return meshr_lay_out_larger(&super->fixed, &super->used,
				    meshr_data_sectors(&super->fixed, volume_sectors));
}

static bool can_hold(struct meshr_layout_info fixed, struct meshr_used_layout used, u64 data,
		     u64 member_sectors)
{
	return meshr_lay_out_larger(&fixed, &used, data) &&
	       meshr_member_sectors(&fixed, &used, data) <= member_sectors;
}

u64 meshr_grown_capacity(const struct meshr_layout_info *fixed,
			 const struct meshr_used_layout *used, u64 member_sectors)
{
	u64 data = 0;

	for (u64 step = MESHR_MAX_MEMBER; step >= fixed->chunk; step /= 2)
		if (can_hold(*fixed, *used, data + step, member_sectors))
			data += step;
	return data * meshr_shape_data_members(&fixed->shape);
}

void meshr_geometry_of(struct meshr_geometry *geo, const struct meshr_super *super)
{
	meshr_geometry_init(geo, &super->fixed.shape, super->fixed.layout, super->fixed.chunk);
	meshr_geometry_reshape(geo, &super->reshape.from, super->reshape.moved);
}
