// SPDX-License-Identifier: GPL-2.0-only
/* All the memory that I/O needs is allocated here, before the first request. */
#include "member/device.h"
#include "target/array.h"

#define LARGE_PER_MEMBER	48U
#define LARGE_LEAST		256U
#define LARGE_MOST		2560U
#define SMALL_BYTES		(4U << 20)

static void member_event(void *context, enum mr_member_event event)
{
	struct mr_array *array = context;

	switch (event) {
	case MR_MEMBER_FAULTY:
		mr_gate_want(array->gate, MR_WANT_COMMIT);
		mr_event_raise(&array->events);
		break;
	case MR_MEMBER_READ_ERROR:
		mr_health_read_error(array->health);
		break;
	case MR_MEMBER_PATH_CHANGED:
		mr_event_raise(&array->events);
		break;
	case MR_MEMBER_RELEASED:
		mr_pool_unpin(array->small);
		mr_pool_unpin(array->large);
		break;
	}
}

static enum mr_frailty frailty(void *context)
{
	struct mr_array *array = context;

	if (mr_intent_any_stale(array->intent))
		return mr_marks_have_holes(array->marks) ? MR_SOME_STALE : MR_NONE_TO_SPARE;
	return mr_marks_any(array->marks) ? MR_SOME_MARKED : MR_NOT_FRAIL;
}

static bool has_failed(void *context)
{
	return mr_gate_failed(((struct mr_array *)context)->gate);
}

static unsigned int small_buffers(const struct mr_spec *spec)
{
	return SMALL_BYTES / (spec->fixed.unit * MR_SECTOR);
}

/* Each of these builds on those before it, and returns false if memory is short. */
static bool build_base(struct mr_array *array)
{
	const struct mr_spec *spec = &array->spec;
	const u32 large = clamp(LARGE_PER_MEMBER * spec->geo.members, LARGE_LEAST, LARGE_MOST);

	array->slow_queue = alloc_workqueue("meshraid-slow/%s", WQ_UNBOUND, 0, spec->name);
	mr_events_init(&array->events, array->ti->table, array->slow_queue);
	array->runners = mr_runners_create(spec->name);
	array->large = mr_pool_create(large, MR_BAND_SECTORS * MR_SECTOR);
	array->small = mr_pool_create(small_buffers(spec), spec->fixed.unit * MR_SECTOR);
	return array->slow_queue && array->runners && array->large && array->small;
}

static bool build_map(struct mr_array *array)
{
	const struct mr_spec *spec = &array->spec;

	array->superblock = mr_superblock_create(spec, array->members, array->claim);
	if (!array->superblock)
		return false;
	array->holds = mr_holds_create(spec, array->members);
	array->block = mr_mapblock_create(spec, array->members, mr_super(array->superblock));
	if (!array->holds || !array->block)
		return false;
	array->intent = mr_intent_create(spec, array->block, array->holds);
	array->changed = mr_changed_create(spec, array->block, array->holds, array->intent);
	array->marks = mr_marks_create(spec, array->block, array->intent);
	return array->intent && array->changed && array->marks;
}

static bool build_journal(struct mr_array *array)
{
	array->gate = mr_gate_create(array->members, array->block, array->intent, array->changed);
	array->journal = mr_journal_create(&array->spec, array->runners, array->members,
					   mr_super(array->superblock), array->gate);
	return array->gate && array->journal;
}

static bool build_control(struct mr_array *array)
{
	const struct mr_commit_parts parts = {
		.spec = &array->spec,
		.events = &array->events,
		.members = array->members,
		.superblock = array->superblock,
		.block = array->block,
		.intent = array->intent,
		.changed = array->changed,
		.marks = array->marks,
		.journal = array->journal,
	};

	array->control = mr_control_create(&parts, array->gate);
	return array->control;
}

static bool build_watchers(struct mr_array *array)
{
	array->health = mr_health_create(&array->spec, array->members, array->slow_queue,
					 frailty, array);
	array->paths = mr_paths_create(&array->spec, array->members, mr_super(array->superblock),
				       array->slow_queue, has_failed, array);
	mr_watchdog_init(&array->watchdog, array->members, array->health, array->slow_queue);
	return array->health && array->paths;
}

static bool build_engine(struct mr_array *array)
{
	const struct mr_engine_parts parts = {
		.events = &array->events,
		.runners = array->runners,
		.small = array->small,
		.large = array->large,
		.members = array->members,
		.health = array->health,
		.super = mr_super(array->superblock),
		.overlay = &array->overlay,
		.holds = array->holds,
		.block = array->block,
		.intent = array->intent,
		.changed = array->changed,
		.marks = array->marks,
		.gate = array->gate,
		.journal = array->journal,
	};

	array->stripes = mr_stripes_create();
	array->engine = mr_engine_create(&array->spec, &parts, small_buffers(&array->spec));
	return array->stripes && array->engine;
}

static bool build_jobs(struct mr_array *array)
{
	array->windows = (struct mr_window_parts){
		.spec = &array->spec,
		.large = array->large,
		.members = array->members,
		.stripes = array->stripes,
		.engine = array->engine,
	};
	array->rebuild = mr_rebuild_create(&array->windows, array->changed, array->marks,
					   array->health, mr_super(array->superblock));
	array->inspection = mr_inspection_create(&array->windows, array->marks, array->health);
	return array->rebuild && array->inspection;
}

static bool build_background(struct mr_array *array)
{
	const struct mr_background_parts parts = {
		.spec = &array->spec,
		.table = &array->table,
		.overlay = &array->overlay,
		.queue = array->slow_queue,
		.events = &array->events,
		.members = array->members,
		.holds = array->holds,
		.intent = array->intent,
		.marks = array->marks,
		.super = mr_super(array->superblock),
		.gate = array->gate,
		.progress = mr_control_progress(array->control),
		.rebuild = array->rebuild,
		.inspection = array->inspection,
	};

	array->background = mr_background_create(&parts);
	return array->background;
}

static bool build_requests(struct mr_array *array)
{
	const struct mr_race_parts race_parts = {
		.rounds = &array->rounds,
		.members = array->members,
		.super = mr_super(array->superblock),
		.intent = array->intent,
		.marks = array->marks,
	};

	array->rounds = (struct mr_rounds){
		.spec = &array->spec,
		.begin = array->ti->begin,
		.runners = array->runners,
		.stripes = array->stripes,
		.engine = array->engine,
	};
	array->streams = mr_streams_create(array->runners, array->stripes);
	array->races = mr_races_create(&race_parts, array->table.race_ms);
	array->flusher = mr_flusher_create(array->runners, array->members, array->gate);
	array->reads = (struct mr_reads){
		.rounds = &array->rounds,
		.members = array->members,
		.marks = array->marks,
		.overlay = &array->overlay,
		.races = array->table.race_ms ? array->races : NULL,
	};
	array->writes = (struct mr_writes){
		.rounds = &array->rounds,
		.streams = array->streams,
		.marks = array->marks,
	};
	return array->streams && array->races && array->flusher;
}

int mr_array_build(struct mr_array *array)
{
	if (!build_base(array) || !build_map(array) || !build_journal(array) ||
	    !build_control(array) || !build_watchers(array) || !build_engine(array) ||
	    !build_jobs(array) || !build_background(array) || !build_requests(array))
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

	mr_free(array->background);
	mr_inspection_destroy(array->inspection);
	mr_rebuild_destroy(array->rebuild);
	mr_free(array->flusher);
	mr_races_destroy(array->races);
	mr_engine_destroy(array->engine);
	mr_free(array->stripes);
	mr_paths_destroy(array->paths);
	mr_health_destroy(array->health);
	mr_journal_destroy(array->journal);
	mr_free(array->gate);
	mr_free(array->marks);
	mr_free(array->changed);
	mr_free(array->intent);
	mr_mapblock_destroy(array->block);
	mr_free(array->holds);
	mr_superblock_destroy(array->superblock);
	mr_pool_destroy(array->small);
	mr_pool_destroy(array->large);
	mr_replay_free(&array->overlay);
}
