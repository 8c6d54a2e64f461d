// SPDX-License-Identifier: GPL-2.0-only
/* All the memory that a request cannot do without is allocated here, before the first. */
#include "member/device.h"
#include "member/heir.h"
#include "target/array.h"

#define LARGE_PER_MEMBER	48U
#define LARGE_LEAST		256U
#define LARGE_MOST		2560U
#define SMALL_BYTES		(4U << 20)

bool meshr_array_swap(struct meshr_array *array, struct meshr_member *heir)
{
	if (!meshr_heir_can_swap(heir))
		return false;
	down_write(&array->lock);
	meshr_heir_swap(heir);
	meshr_set_remove(&array->table.hold, heir->index);
	meshr_set_remove(&array->table.rebuild, heir->index);
	up_write(&array->lock);
	return true;
}

void meshr_array_check_heirs(struct meshr_array *array, unsigned long delay)
{
	unsigned long flags;

	spin_lock_irqsave(&array->restart.lock, flags);
	if (array->restart.allowed && meshr_any_heir(array->members))
		queue_delayed_work(array->slow_queue, &array->restart.work, delay);
	spin_unlock_irqrestore(&array->restart.lock, flags);
}

static void heir_filled(void *context)
{
	meshr_array_check_heirs(context, 0);
}

static void member_event(void *context, enum meshr_member_event event)
{
	struct meshr_array *array = context;

	switch (event) {
	case MESHR_MEMBER_FAULTY:
		meshr_gate_want(array->gate, MESHR_WANT_COMMIT);
		meshr_array_check_heirs(array, HZ / 10);
		meshr_event_raise(&array->events);
		break;
	case MESHR_MEMBER_READ_ERROR:
		meshr_health_read_error(array->health);
		break;
	case MESHR_MEMBER_PATH_CHANGED:
		meshr_event_raise(&array->events);
		break;
	case MESHR_MEMBER_RELEASED:
		meshr_pool_unpin(array->small);
		meshr_pool_unpin(array->large);
		break;
	}
}

static enum meshr_frailty frailty(void *context)
{
	struct meshr_array *array = context;

	if (meshr_intent_any_stale(array->intent))
		return meshr_marks_have_holes(array->marks) ? MESHR_SOME_STALE :
							      MESHR_NONE_TO_SPARE;
	return meshr_marks_any(array->marks) ? MESHR_SOME_MARKED : MESHR_NOT_FRAIL;
}

static bool has_failed(void *context)
{
	return meshr_gate_failed(((struct meshr_array *)context)->gate);
}

static unsigned int small_buffers(const struct meshr_spec *spec)
{
	return SMALL_BYTES / (spec->fixed.unit * MESHR_SECTOR);
}

/* Each of these builds on those before it, and returns false if memory is short. */
static bool build_base(struct meshr_array *array)
{
	const struct meshr_spec *spec = &array->spec;
	const u32 large = clamp(LARGE_PER_MEMBER * spec->geo.members, LARGE_LEAST, LARGE_MOST);

	array->slow_queue = alloc_workqueue("meshraid-slow/%s", WQ_UNBOUND | WQ_FREEZABLE, 0,
					    spec->name);
	meshr_events_init(&array->events, array->ti->table, array->slow_queue);
	array->runners = meshr_runners_create(spec->name);
	array->large = meshr_pool_create(large, MESHR_BAND_SECTORS * MESHR_SECTOR);
	array->small = meshr_pool_create(small_buffers(spec), spec->fixed.unit * MESHR_SECTOR);
	if (!array->slow_queue || !array->runners || !array->large || !array->small)
		return false;
	array->surplus = meshr_surplus_create(array->large, MESHR_BAND_SECTORS * MESHR_SECTOR,
					      &array->members->heirs_abandoned, array->slow_queue);
	return array->surplus;
}

static bool build_map(struct meshr_array *array)
{
	const struct meshr_spec *spec = &array->spec;

	array->superblock = meshr_superblock_create(spec, array->members, array->claim);
	array->notebook = meshr_notebook_create(spec);
	if (!array->superblock || !array->notebook)
		return false;
	array->holds = meshr_holds_create(spec, array->members);
	array->block = meshr_mapblock_create(spec, array->members, meshr_super(array->superblock));
	if (!array->holds || !array->block)
		return false;
	array->intent = meshr_intent_create(spec, array->block, array->holds);
	array->changed = meshr_changed_create(spec, array->block, array->holds, array->intent);
	array->marks = meshr_marks_create(spec, array->block, array->intent);
	return array->intent && array->changed && array->marks;
}

static bool build_used_map(struct meshr_array *array)
{
	array->used = meshr_used_create(&array->spec);
	array->space = meshr_space_create(array->used);
	array->fresh = meshr_fresh_create(array->used, array->space);
	array->publisher = meshr_publisher_create(array->used, array->fresh, array->block);
	return array->used && array->space && array->fresh && array->publisher;
}

static bool build_journal(struct meshr_array *array)
{
	array->gate = meshr_gate_create(array->members, array->block, array->intent,
					array->changed, array->used, array->fresh);
	array->journal = meshr_journal_create(&array->spec, array->runners, array->members,
					      meshr_super(array->superblock), array->gate);
	return array->gate && array->journal;
}

static bool build_control(struct meshr_array *array)
{
	const struct meshr_commit_parts parts = {
		.spec = &array->spec,
		.events = &array->events,
		.members = array->members,
		.superblock = array->superblock,
		.notebook = array->notebook,
		.block = array->block,
		.intent = array->intent,
		.changed = array->changed,
		.marks = array->marks,
		.journal = array->journal,
		.used = array->used,
		.publisher = array->publisher,
	};

	array->control = meshr_control_create(&parts, array->gate);
	return array->control;
}

static bool build_watchers(struct meshr_array *array)
{
	array->health = meshr_health_create(&array->spec, array->members, array->slow_queue,
					    frailty, array);
	array->paths = meshr_paths_create(&array->spec, array->members,
					  meshr_super(array->superblock), array->slow_queue,
					  has_failed, array);
	meshr_watchdog_init(&array->watchdog, array->members, array->health, array->slow_queue);
	array->heartbeat = meshr_heartbeat_create(array->members, meshr_super(array->superblock),
						  array->gate, array->slow_queue);
	return array->health && array->paths && array->heartbeat;
}

static bool build_engine(struct meshr_array *array)
{
	const struct meshr_engine_parts parts = {
		.events = &array->events,
		.runners = array->runners,
		.small = array->small,
		.large = array->large,
		.members = array->members,
		.health = array->health,
		.super = meshr_super(array->superblock),
		.overlay = &array->overlay,
		.holds = array->holds,
		.block = array->block,
		.intent = array->intent,
		.changed = array->changed,
		.marks = array->marks,
		.gate = array->gate,
		.journal = array->journal,
	};

	meshr_cordon_init(&array->cordon);
	array->stripes = meshr_stripes_create(&array->spec);
	array->engine = meshr_engine_create(&array->spec, &parts, small_buffers(&array->spec));
	return array->stripes && array->engine;
}

static bool build_jobs(struct meshr_array *array)
{
	array->windows = (struct meshr_window_parts){
		.spec = &array->spec,
		.large = array->large,
		.members = array->members,
		.space = array->space,
		.gate = array->gate,
		.stripes = array->stripes,
		.engine = array->engine,
	};
	array->rebuild = meshr_rebuild_create(&array->windows, array->changed, array->marks,
					      array->gate, array->health,
					      meshr_super(array->superblock));
	array->inspection = meshr_inspection_create(&array->windows, array->marks, array->health);
	array->patrol = meshr_patrol_create(array->notebook, array->gate,
					    &meshr_control_progress(array->control)->settings,
					    array->inspection);
	array->replace = meshr_replace_create(&array->windows, array->marks, array->health,
					      heir_filled, array);
	return array->rebuild && array->inspection && array->patrol && array->replace;
}

static bool build_mover(struct meshr_array *array)
{
	const struct meshr_mover_parts parts = {
		.cargo = {
			.windows = &array->windows,
			.health = array->health,
			.used = array->used,
			.fresh = array->fresh,
			.marks = array->marks,
			.progress = meshr_control_progress(array->control),
		},
		.geo = &array->spec.geo,
		.cordon = &array->cordon,
		.release = array->release,
	};

	array->mover = meshr_mover_create(&parts);
	return array->mover;
}

static bool build_background(struct meshr_array *array)
{
	const struct meshr_background_parts parts = {
		.spec = &array->spec,
		.table = &array->table,
		.overlay = &array->overlay,
		.queue = array->slow_queue,
		.events = &array->events,
		.members = array->members,
		.holds = array->holds,
		.intent = array->intent,
		.used = array->used,
		.marks = array->marks,
		.super = meshr_super(array->superblock),
		.gate = array->gate,
		.progress = meshr_control_progress(array->control),
		.rebuild = array->rebuild,
		.replace = array->replace,
		.mover = array->mover,
		.cordon = &array->cordon,
		.inspection = array->inspection,
		.patrol = array->patrol,
	};

	array->background = meshr_background_create(&parts);
	return array->background;
}

static bool build_release(struct meshr_array *array)
{
	const struct meshr_release_parts parts = {
		.spec = &array->spec,
		.queue = array->slow_queue,
		.members = array->members,
		.super = meshr_super(array->superblock),
		.space = array->space,
		.marks = array->marks,
		.gate = array->gate,
		.journal = array->journal,
		.stripes = array->stripes,
	};

	array->release = meshr_release_create(&parts);
	return array->release;
}

static bool build_requests(struct meshr_array *array)
{
	const struct meshr_race_parts race_parts = {
		.rounds = &array->rounds,
		.members = array->members,
		.super = meshr_super(array->superblock),
		.intent = array->intent,
		.marks = array->marks,
	};

	array->rounds = (struct meshr_rounds){
		.spec = &array->spec,
		.begin = array->ti->begin,
		.runners = array->runners,
		.stripes = array->stripes,
		.engine = array->engine,
		.used = array->used,
	};
	array->streams = meshr_streams_create(array->runners, array->stripes);
	array->races = meshr_races_create(&race_parts, array->table.race_ms);
	array->flusher = meshr_flusher_create(array->runners, array->members, array->gate,
					      array->used);
	array->reads = (struct meshr_reads){
		.rounds = &array->rounds,
		.members = array->members,
		.marks = array->marks,
		.overlay = &array->overlay,
		.races = array->table.race_ms ? array->races : NULL,
	};
	array->writes = (struct meshr_writes){
		.rounds = &array->rounds,
		.streams = array->streams,
		.marks = array->marks,
		.fresh = array->fresh,
		.gate = array->gate,
	};
	array->discards = meshr_discards_create(&array->writes, meshr_super(array->superblock),
						array->space, array->release);
	return array->streams && array->races && array->flusher && array->discards;
}

int meshr_array_build(struct meshr_array *array)
{
	if (!build_base(array) || !build_map(array) || !build_used_map(array) ||
	    !build_journal(array) || !build_control(array) || !build_watchers(array) ||
	    !build_engine(array) || !build_jobs(array) || !build_release(array) ||
	    !build_mover(array) || !build_background(array) || !build_requests(array))
		return -ENOMEM;

	array->members->notify = member_event;
	array->members->context = array;
	return 0;
}

/* First see to it that nothing runs, then free. */
void meshr_array_unbuild(struct meshr_array *array)
{
	meshr_races_drain(array->races);
	meshr_members_drain(array->members);
	meshr_discards_destroy(array->discards);
	meshr_streams_destroy(array->streams);
	meshr_surplus_destroy(array->surplus);
	meshr_runners_destroy(array->runners);
	meshr_control_destroy(array->control);
	if (array->slow_queue)
		destroy_workqueue(array->slow_queue);

	meshr_free(array->release);
	meshr_free(array->background);
	meshr_free(array->mover);
	meshr_replace_destroy(array->replace);
	meshr_free(array->patrol);
	meshr_inspection_destroy(array->inspection);
	meshr_rebuild_destroy(array->rebuild);
	meshr_free(array->flusher);
	meshr_races_destroy(array->races);
	meshr_engine_destroy(array->engine);
	meshr_free(array->stripes);
	meshr_heartbeat_destroy(array->heartbeat);
	meshr_paths_destroy(array->paths);
	meshr_health_destroy(array->health);
	meshr_journal_destroy(array->journal);
	meshr_free(array->gate);
	meshr_publisher_destroy(array->publisher);
	meshr_free(array->fresh);
	meshr_free(array->space);
	meshr_used_destroy(array->used);
	meshr_free(array->marks);
	meshr_free(array->changed);
	meshr_free(array->intent);
	meshr_mapblock_destroy(array->block);
	meshr_free(array->holds);
	meshr_free(array->notebook);
	meshr_superblock_destroy(array->superblock);
	meshr_pool_destroy(array->small);
	meshr_pool_destroy(array->large);
	meshr_replay_free(&array->overlay);
}
