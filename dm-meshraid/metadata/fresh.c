// SPDX-License-Identifier: GPL-2.0-only
/*
 * Only the grains that were opened last are remembered. One that is forgotten is written
 * like any other, which is always safe. It must never become fresh again before it has been
 * free, or a replay would put its journaled writes over later ones.
 */
#include <linux/sched.h>
#include <linux/wait.h>

#include "metadata/fresh.h"

#define SLOTS	4096U
#define OPENING	U64_MAX

struct meshr_fresh {
	struct meshr_used *used;
	struct meshr_space *space;
	wait_queue_head_t drained;

	/* The map's lock guards the rest. */
	unsigned int era;
	unsigned int writing[2];	/* by era */
	struct slot {
		u32 grain;
		u64 version;		/* that set its bit; 0 for none */
	} slot[SLOTS];
};

enum meshr_ground meshr_fresh_prepare(struct meshr_fresh *fresh, u64 offset,
				      struct meshr_opening *opening, struct meshr_task *task)
{
	struct meshr_used *used = fresh->used;
	const u32 grain = offset >> used->layout.shift;
	enum meshr_ground ground = MESHR_TO_OPEN;

	if (!meshr_used_exists(used))
		return MESHR_IN_USE;

	spin_lock(&used->lock);
	meshr_space_written(fresh->space, grain);
	if (meshr_bit(used->bits, grain)) {
		ground = MESHR_IN_USE;
	} else if (meshr_space_await_trim(fresh->space, grain, task)) {
		ground = MESHR_BEING_TRIMMED;
	} else {
		opening->grain = grain;
		list_add_tail(&opening->link, &used->openings);
		fresh->slot[grain % SLOTS] = (struct slot){
			grain, meshr_space_is_free(fresh->space, grain) ? OPENING : 0
		};
	}
	spin_unlock(&used->lock);
	return ground;
}

void meshr_fresh_opened(struct meshr_fresh *fresh, struct meshr_opening *opening, bool written)
{
	struct slot *slot = &fresh->slot[opening->grain % SLOTS];
	struct meshr_used *used = fresh->used;

	spin_lock(&used->lock);
	list_del(&opening->link);
	if (written)
		meshr_used_set(used, opening->grain, opening->grain + 1, true);
	else
		meshr_space_spoilt(fresh->space, opening->grain);
	if (slot->grain == opening->grain && slot->version)
		slot->version = written ? used->version : 0;
	spin_unlock(&used->lock);
}

bool meshr_fresh_enter(struct meshr_fresh *fresh, u64 offset, unsigned int *era)
{
	struct meshr_used *used = fresh->used;
	const u32 grain = offset >> used->layout.shift;
	const struct slot *slot = &fresh->slot[grain % SLOTS];
	bool is_fresh;

	if (!meshr_used_exists(used) || READ_ONCE(slot->grain) != grain)
		return false;

	spin_lock(&used->lock);
	is_fresh = slot->grain == grain &&
		   slot->version > used->page[grain / used->page_grains].chosen;
	*era = fresh->era;
	fresh->writing[*era] += is_fresh;
	spin_unlock(&used->lock);
	return is_fresh;
}

void meshr_fresh_leave(struct meshr_fresh *fresh, unsigned int era)
{
	bool last;

	spin_lock(&fresh->used->lock);
	last = !--fresh->writing[era] && era != fresh->era;
	spin_unlock(&fresh->used->lock);
	if (last)
		wake_up_all(&fresh->drained);
}

static bool is_drained(struct meshr_fresh *fresh)
{
	bool drained;

	spin_lock(&fresh->used->lock);
	drained = !fresh->writing[!fresh->era];
	spin_unlock(&fresh->used->lock);
	return drained;
}

void meshr_fresh_drain(struct meshr_fresh *fresh)
{
	spin_lock(&fresh->used->lock);
	fresh->era = !fresh->era;
	spin_unlock(&fresh->used->lock);
	wait_event(fresh->drained, is_drained(fresh));
}

void meshr_fresh_reset(struct meshr_fresh *fresh)
{
	memset(fresh->slot, 0, sizeof(fresh->slot));
}

struct meshr_fresh *meshr_fresh_create(struct meshr_used *used, struct meshr_space *space)
{
	struct meshr_fresh *fresh = meshr_alloc(sizeof(*fresh));

	if (!fresh)
		return NULL;
	fresh->used = used;
	fresh->space = space;
	init_waitqueue_head(&fresh->drained);
	return fresh;
}
