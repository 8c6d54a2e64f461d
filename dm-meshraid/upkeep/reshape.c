// SPDX-License-Identifier: GPL-2.0-only
/*
 * The superblocks' watermark alone says where data lies, and nothing that it leads to is
 * overwritten. Bios stay out of what is being moved until the new watermark is durable.
 *
 * The grains that lie wholly in the gap are unused, whatever their bits on the members say. So a
 * leap writes them as first writes, with no journal, makes their bits durable, and then commits
 * the watermark. A crash before that leaves them in the gap.
 *
 * At first the gap has no whole grain, and data is written over its own source. There the
 * watermark creeps: one band is logged, the watermark is committed, and the band goes in place.
 */
#include "base/log.h"
#include "upkeep/reshape.h"

struct meshr_mover {
	struct meshr_mover_parts parts;
	const struct meshr_spec *spec;
	struct meshr_cargo *cargo;	/* only while it is at work */
	u64 freed;			/* the gap, up to this offset */
};

static u64 round_to_grain(const struct meshr_spec *spec, u64 offset)
{
	if (offset >= spec->data_sectors)
		return spec->data_sectors;
	return round_down(offset, 1ULL << spec->grain_shift);
}

static u64 source_of(const struct meshr_spec *spec, u64 offset)
{
	return min(meshr_unmoved(&spec->geo, offset), spec->data_sectors);
}

static u64 durable_watermark(struct meshr_mover *mover)
{
	return atomic64_read(&mover->parts.cargo.progress->moved);
}

u64 meshr_mover_position(struct meshr_mover *mover)
{
	return source_of(mover->spec, durable_watermark(mover));
}

u64 meshr_mover_work(struct meshr_mover *mover, bool left)
{
	const struct meshr_spec *spec = mover->spec;
	struct meshr_used *used = mover->parts.cargo.used;
	const u64 moved = durable_watermark(mover), position = source_of(spec, moved);
	const u64 done = div_u64(meshr_used_sectors(used, 0, moved) * spec->geo.data_members,
				 spec->geo.data_before);

	return meshr_used_sectors(used, position, spec->data_sectors) +
	       (left ? 0 : min(done, position));
}

/* Discard the grains that begin in a range. */
static void discard(struct meshr_mover *mover, u64 start, u64 end)
{
	const struct meshr_used_layout *layout = &mover->parts.cargo.used->layout;

	if (meshr_grains(layout, start) >= meshr_grains(layout, end))
		return;
	meshr_space_discard(mover->parts.cargo.windows->space, meshr_grains(layout, start),
			    meshr_grains(layout, end));
	meshr_release_kick(mover->parts.release);
}

/* No bio can reach the gap. But a replay would put old blocks over what a leap writes there. */
static bool free_gap(struct meshr_mover *mover)
{
	const struct meshr_cargo_parts *parts = &mover->parts.cargo;
	const u64 moved = durable_watermark(mover), start = max(moved, mover->freed);
	const u64 end = round_to_grain(mover->spec, source_of(mover->spec, moved));

	if (start >= end)
		return true;
	if (!meshr_release_await_checkpoint(mover->parts.release))
		return false;
	meshr_space_drop(parts->windows->space, meshr_grains(&parts->used->layout, start),
			 meshr_grains(&parts->used->layout, end));
	meshr_marks_forget(parts->marks, parts->windows->space, start, end);
	mover->freed = end;
	return true;
}

/* Keep bios away from what goes to the offsets [@start, @end). */
static bool raise_cordon(struct meshr_mover *mover, u64 start, u64 end)
{
	const struct meshr_geometry *geo = &mover->spec->geo;

	return meshr_cordon_raise(mover->parts.cordon, MESHR_FOR_RESHAPE,
				  round_down(start, geo->chunk) * geo->data_members,
				  round_up(end, geo->chunk) * geo->data_members);
}

/* The watermark may pass a grain only once its bit says what it holds in the new shape. */
static bool commit(struct meshr_mover *mover, u64 moved)
{
	struct meshr_gate *gate = mover->parts.cargo.windows->gate;

	if (!meshr_gate_sync_used(gate))
		return false;
	atomic64_set_release(&mover->parts.cargo.progress->moved, moved);
	return meshr_gate_sync(gate);
}

/* The used sectors of one member that go to the offsets [@start, @end). */
static u32 work_between(struct meshr_mover *mover, u64 start, u64 end)
{
	return meshr_used_sectors(mover->parts.cargo.used, source_of(mover->spec, start),
				  source_of(mover->spec, end));
}

static bool carry(struct meshr_mover *mover, u64 start, u64 end)
{
	for (u64 stop; (start = meshr_cargo_next(mover->cargo, start, end)) < end; start = stop) {
		stop = min(start + meshr_cargo_room(mover->cargo), end);
		if (!meshr_cargo_load(mover->cargo, start, stop) || !meshr_cargo_unload(mover->cargo))
			return false;
	}
	return true;
}

/* Pass over what is unused, and then take one cargo, but at least a grain. */
static u64 next_stop(struct meshr_mover *mover, u64 start, u64 limit, u32 most)
{
	const struct meshr_spec *spec = mover->spec;
	const u64 room = min_t(u64, meshr_cargo_room(mover->cargo),
			       div_u64((u64)most * spec->geo.data_before, spec->geo.data_members));

	start = meshr_cargo_next(mover->cargo, start, limit);
	return min(round_to_grain(spec, start + max(room, 1ULL << spec->grain_shift)), limit);
}

static bool leap(struct meshr_mover *mover, u64 start, u64 limit, u32 most,
		 bool (*moved)(void *context, u32 sectors), void *context)
{
	u64 done = start, stop;
	bool good, more;

	do {
		stop = next_stop(mover, done, limit, most);
		good = raise_cordon(mover, start, stop);
		if (!good)
			break;
		meshr_shared_set(&mover->parts.geo->moved, stop);
		good = carry(mover, done, stop);
		if (!good)
			break;
		more = moved(context, work_between(mover, done, stop));
		done = stop;
	} while (more && done < limit && !meshr_cordon_has_waiters(mover->parts.cordon));

	discard(mover, done, stop);
	meshr_shared_set(&mover->parts.geo->moved, done);
	return (done == start || commit(mover, done)) && good;
}

/* If nothing goes to these whole grains, they hold nothing either, in the gap or beyond it. */
static bool pass_over(struct meshr_mover *mover, u64 start, u64 end)
{
	if (!raise_cordon(mover, start, end))
		return false;
	if (meshr_cargo_next(mover->cargo, start, end) < end)
		return true;
	meshr_shared_set(&mover->parts.geo->moved, end);
	return commit(mover, end);
}

/* Where an unused grain gets nothing, only the watermark moves. A first write may look at it. */
static bool slide(struct meshr_mover *mover, u64 start, u64 end)
{
	const struct meshr_window_parts *windows = mover->parts.cargo.windows;
	struct meshr_span span = { windows };
	const bool unused = !meshr_span_extend(&span, MESHR_USED, start, 1) &&
			    meshr_cargo_next(mover->cargo, start, end) == end;

	if (unused)
		meshr_shared_set(&mover->parts.geo->moved, end);
	meshr_span_release(&span, U64_MAX);
	return unused;
}

static bool creep(struct meshr_mover *mover, u64 start, bool (*moved)(void *context, u32 sectors),
		  void *context)
{
	const struct meshr_spec *spec = mover->spec;
	const u64 grain_end = round_to_grain(spec, start + (1ULL << spec->grain_shift));
	const u64 empty = meshr_cargo_next(mover->cargo, start, grain_end);
	const u64 end = start + meshr_band_width(spec);

	if (!raise_cordon(mover, start, max(empty, end)))
		return false;
	if (empty > start && slide(mover, start, empty))
		return commit(mover, empty);
	if (!meshr_cargo_load(mover->cargo, start, end) ||
	    !meshr_cargo_exchange(mover->cargo, mover->parts.geo))
		return false;
	moved(context, end - start);
	return true;
}

/* The space that is left over was never trimmed. */
static void finish(struct meshr_mover *mover)
{
	meshr_space_trim_later(mover->parts.cargo.windows->space);
	meshr_release_kick(mover->parts.release);
	meshr_shared_set(&mover->parts.geo->moved, MESHR_ALL_MOVED);
	meshr_marks_trim(mover->parts.cargo.marks);
	meshr_mover_stop(mover);
	meshr_info(mover->spec, "the reshape is finished, and the table may now have %llu sectors",
		   mover->spec->data_sectors * mover->spec->geo.data_members);
}

/* The first step makes the array depend on the added members. */
static bool may_begin(struct meshr_mover *mover)
{
	struct meshr_set faulty, recovering;

	meshr_members_snapshot(mover->parts.cargo.windows->members, &faulty, &recovering);
	if (!meshr_set_meets(&faulty, &mover->spec->geo.added))
		return true;
	meshr_warn_limit(mover->spec, "the reshape begins only with all its new members; bring back or replace those that have failed");
	return false;
}

bool meshr_mover_step(struct meshr_mover *mover, u32 most,
		      bool (*moved)(void *context, u32 sectors), void *context)
{
	const struct meshr_spec *spec = mover->spec;
	const u64 start = durable_watermark(mover);
	const u64 limit = round_to_grain(spec, source_of(spec, start));
	bool good;
	u64 empty;

	if (!start && !may_begin(mover))
		return false;
	mover->cargo = mover->cargo ?: meshr_cargo_create(&mover->parts.cargo);
	if (!mover->cargo)
		return false;
	empty = round_to_grain(spec, meshr_cargo_next(mover->cargo, start, spec->data_sectors));
	if (start != round_to_grain(spec, start) || start == max(limit, empty))
		good = creep(mover, start, moved, context);
	else if (empty > limit)
		good = pass_over(mover, start, empty);
	else
		good = leap(mover, start, limit, most, moved, context);
	meshr_cordon_lower(mover->parts.cordon, MESHR_FOR_RESHAPE);

	/* An array that has failed is still read, and may have either watermark on its members. */
	if (meshr_gate_failed(mover->parts.cargo.windows->gate) || !free_gap(mover))
		return false;
	if (durable_watermark(mover) >= spec->data_sectors)
		finish(mover);
	return good;
}

/* A crash may have left anything in the gap, with its bits set. */
void meshr_mover_start(struct meshr_mover *mover)
{
	mover->freed = 0;
	if (meshr_moved(&mover->spec->geo) != MESHR_ALL_MOVED)
		free_gap(mover);
}

void meshr_mover_stop(struct meshr_mover *mover)
{
	meshr_cargo_destroy(mover->cargo);
	mover->cargo = NULL;
}

struct meshr_mover *meshr_mover_create(const struct meshr_mover_parts *parts)
{
	struct meshr_mover *mover = meshr_alloc(sizeof(*mover));

	if (mover) {
		mover->parts = *parts;
		mover->spec = parts->cargo.windows->spec;
	}
	return mover;
}
