// SPDX-License-Identifier: GPL-2.0-only
/* All the memory that I/O needs is allocated here, before the first request. */
#include "engine/engine.h"
#include "engine/stripe.h"
#include "member/health.h"
#include "member/path.h"
#include "metadata/bitmap.h"
#include "metadata/control.h"
#include "metadata/journal.h"
#include "metadata/superblock.h"
#include "request/flush.h"
#include "request/race.h"
#include "request/stream.h"
#include "target/array.h"
#include "upkeep/background.h"

#define LARGE_PER_MEMBER	48U
#define LARGE_LEAST		256U
#define LARGE_MOST		2560U
#define SMALL_BYTES		(4U << 20)

void mr_array_event(struct mr_array *array)
{
	queue_work(array->slow_queue, &array->event);
}

static void raise_event(struct work_struct *work)
{
	dm_table_event(container_of(work, struct mr_array, event)->ti->table);
}

static void member_event(void *context, enum mr_member_event event)
{
	struct mr_array *array = context;

	switch (event) {
	case MR_MEMBER_FAULTY:
		mr_control_want(array->control, MR_WANT_COMMIT);
		mr_array_event(array);
		break;
	case MR_MEMBER_READ_ERROR:
		mr_health_read_error(array->health);
		break;
	case MR_MEMBER_PATH_CHANGED:
		mr_array_event(array);
		break;
	case MR_MEMBER_RELEASED:
		mr_pool_unpin(array->small);
		mr_pool_unpin(array->large);
		break;
	}
}

int mr_array_build(struct mr_array *array)
{
	const u32 large = clamp(LARGE_PER_MEMBER * array->geo.members, LARGE_LEAST, LARGE_MOST);
	const u32 unit_bytes = array->fixed.unit * MR_SECTOR;

	INIT_WORK(&array->event, raise_event);
	array->slow_queue = alloc_workqueue("meshraid-slow/%s", WQ_UNBOUND, 0, array->name);
	array->runners = mr_runners_create(array->name);
	if (!array->slow_queue || !array->runners)
		return -ENOMEM;

	array->large = mr_pool_create(large, MR_BAND_SECTORS * MR_SECTOR);
	array->small = mr_pool_create(SMALL_BYTES / unit_bytes, unit_bytes);
	array->superblock = mr_superblock_create(array);
	array->bitmap = mr_bitmap_create(array);
	array->journal = mr_journal_create(array);
	array->control = mr_control_create(array);
	array->health = mr_health_create(array);
	array->paths = mr_paths_create(array);
	array->stripes = mr_stripes_create();
	array->engine = mr_engine_create(array, SMALL_BYTES / unit_bytes);
	array->streams = mr_streams_create(array);
	array->races = mr_races_create(array);
	array->flusher = mr_flusher_create(array);
	array->background = mr_background_create(array);
	if (!array->large || !array->small || !array->superblock || !array->bitmap ||
	    !array->journal || !array->control || !array->health || !array->paths ||
	    !array->stripes || !array->engine || !array->streams || !array->races ||
	    !array->flusher || !array->background)
		return -ENOMEM;

	array->members->notify = member_event;
	array->members->context = array;
	return 0;
}

/* First see to it that nothing runs, then free. */
void mr_array_unbuild(struct mr_array *array)
{
	mr_races_drain(array->races);
	mr_members_drain(array->members);
	mr_streams_destroy(array->streams);
	mr_runners_destroy(array->runners);
	mr_control_destroy(array->control);
	if (array->slow_queue)
		destroy_workqueue(array->slow_queue);

	mr_background_destroy(array->background);
	mr_free(array->flusher);
	mr_races_destroy(array->races);
	mr_engine_destroy(array->engine);
	mr_free(array->stripes);
	mr_paths_destroy(array->paths);
	mr_health_destroy(array->health);
	mr_journal_destroy(array->journal);
	mr_bitmap_destroy(array->bitmap);
	mr_superblock_destroy(array->superblock);
	mr_pool_destroy(array->small);
	mr_pool_destroy(array->large);
	mr_replay_free(&array->overlay);
}
