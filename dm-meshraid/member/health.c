// SPDX-License-Identifier: GPL-2.0-only
/*
 * Read errors never stop the array: a member that errs still holds whatever it
 * can read later. It is ejected when it reads nothing at all, or when it keeps
 * erring and nothing else is amiss. One that keeps returning wrong bytes is ejected
 * if the others can still be checked without it.
 */
#include <linux/sched/mm.h>

#include "core/doubt.h"
#include "member/health.h"
#include "member/io.h"

#define SUSPECT_STREAK	8	/* read errors in a row */
#define MOST_STRIKES	2048	/* read errors, halved each DECAY */
#define DECAY		(60 * HZ)
#define DELAY		(HZ / 20)
#define LIES_AT_ONCE	4U	/* a longer wrong range is still one mistake */

struct meshr_health {
	struct meshr_members *members;
	struct workqueue_struct *queue;
	enum meshr_frailty (*frailty)(void *context);
	void *context;
	struct delayed_work work;
	unsigned long decayed;
	spinlock_t run_lock;		/* guards @running */
	bool running;

	struct mutex lock;		/* guards the next three, and makes ejections take turns */
	struct meshr_decoder *decoder;
	struct meshr_set rated;
	int tolerance;			/* with @rated out */

	/*
	 * Nobody here looks at what a probe reads. But the block layer checks it against
	 * a member's protection information, so no two reads may share a buffer.
	 */
	struct mutex probe_lock;	/* guards @sink; held over I/O */
	void *sink[];			/* by member */
};

bool meshr_health_eject(struct meshr_health *health, const struct meshr_set *members,
			const char *cause)
{
	const enum meshr_frailty frailty = health->frailty(health->context);
	struct meshr_set out, more;
	unsigned int i;
	bool safe;

	mutex_lock(&health->lock);
	meshr_members_out(health->members, &out);
	more = out;
	meshr_set_or(&more, members);
	meshr_drop_void(health->decoder->geo, 0, &more);
	safe = meshr_set_equal(&more, &out) ||
	       (meshr_solve(health->decoder, &more) && frailty != MESHR_NONE_TO_SPARE &&
		(frailty != MESHR_SOME_STALE ||
		 meshr_stays_checkable(health->decoder->geo, &out, members)));
	if (safe)
		meshr_set_for_each(i, members)
			meshr_member_fail(&health->members->member[i], cause);
	mutex_unlock(&health->lock);
	return safe;
}

static bool all_is_well(struct meshr_health *health)
{
	return !meshr_degraded(health->members) && !health->frailty(health->context);
}

bool meshr_health_eject_first(struct meshr_health *health, struct meshr_member *member,
			      const char *cause)
{
	bool safe;

	mutex_lock(&health->lock);
	safe = health->decoder->geo->shape.axes > 1 && all_is_well(health);
	if (safe)
		meshr_member_fail(member, cause);
	mutex_unlock(&health->lock);
	return safe;
}

void meshr_health_lied(struct meshr_health *health, struct meshr_member *member,
		       unsigned int units)
{
	struct meshr_set out;

	if (!meshr_member_keeps_lying(member))
		atomic_add(min(units, LIES_AT_ONCE), &member->lies);
	if (!meshr_member_keeps_lying(member) || health->frailty(health->context))
		return;

	mutex_lock(&health->lock);
	meshr_members_out(health->members, &out);
	meshr_set_add(&out, member->index);
	if (meshr_tolerance(health->decoder, &out, NULL) > 0)
		meshr_member_fail(member, "it keeps returning wrong bytes");
	mutex_unlock(&health->lock);
}

int meshr_health_tolerance(struct meshr_health *health)
{
	struct meshr_set out;
	int tolerance;

	mutex_lock(&health->lock);
	meshr_members_out(health->members, &out);
	if (!meshr_set_equal(&out, &health->rated)) {
		health->rated = out;
		health->tolerance = meshr_tolerance(health->decoder, &out, NULL);
	}
	tolerance = health->tolerance;
	mutex_unlock(&health->lock);
	return health->frailty(health->context) >= MESHR_SOME_STALE ? min(tolerance, 0) : tolerance;
}

/* Keep in @members those that cannot read the superblock in @slot. */
static void probe(struct meshr_health *health, struct meshr_set *members, unsigned int slot)
{
	struct meshr_group group;
	unsigned int i;

	lockdep_assert_held(&health->probe_lock);
	meshr_group_begin(&group);
	group.quiet = true;
	meshr_set_for_each(i, members)
		meshr_io(&health->members->member[i], &group, REQ_OP_READ,
			 meshr_super_sector(slot), MESHR_MIN_UNIT, health->sink[i]);
	if (meshr_group_wait(&group))
		meshr_set_clear(members);
	else
		*members = group.failed;
}

bool meshr_health_answering(struct meshr_health *health, const struct meshr_set *members)
{
	struct meshr_set silent = *members;

	mutex_lock(&health->probe_lock);
	probe(health, &silent, 0);
	probe(health, &silent, 1);
	mutex_unlock(&health->probe_lock);
	if (meshr_set_empty(&silent))
		return true;
	meshr_health_eject(health, &silent, "it reads nothing");
	return false;
}

static void decay(struct meshr_health *health)
{
	const unsigned long periods = (jiffies - health->decayed) / DECAY;
	struct meshr_member *member;

	health->decayed += periods * DECAY;
	meshr_for_each_member(member, health->members)
		if (periods)
			atomic_set(&member->strikes,
				   atomic_read(&member->strikes) >> min(periods, 31UL));
}

static void examine(struct work_struct *work)
{
	struct meshr_health *health = container_of(to_delayed_work(work), struct meshr_health,
						   work);
	struct meshr_members *members = health->members;
	struct meshr_set erring = {}, worn = {};
	unsigned int flags = memalloc_noio_save();
	struct meshr_member *member;
	bool suspect = false;

	decay(health);
	meshr_for_each_member(member, members) {
		if (READ_ONCE(member->faulty))
			continue;
		/* All that err are probed together, so that a dead enclosure is seen whole. */
		if (atomic_read(&member->streak))
			meshr_set_add(&erring, member->index);
		suspect |= atomic_read(&member->streak) >= SUSPECT_STREAK;
		if (atomic_read(&member->strikes) >= MOST_STRIKES)
			meshr_set_add(&worn, member->index);
	}
	if (suspect)
		meshr_health_answering(health, &erring);
	if (meshr_set_count(&worn) == 1 && all_is_well(health))
		meshr_health_eject(health, &worn, "its read errors go on");
	memalloc_noio_restore(flags);
}

void meshr_health_read_error(struct meshr_health *health)
{
	unsigned long flags;

	spin_lock_irqsave(&health->run_lock, flags);
	if (health->running)
		queue_delayed_work(health->queue, &health->work, DELAY);
	spin_unlock_irqrestore(&health->run_lock, flags);
}

static void set_running(struct meshr_health *health, bool running)
{
	spin_lock_irq(&health->run_lock);
	health->running = running;
	spin_unlock_irq(&health->run_lock);
}

void meshr_health_start(struct meshr_health *health)
{
	struct meshr_member *member;

	meshr_for_each_member(member, health->members) {
		atomic_set(&member->streak, 0);
		atomic_set(&member->strikes, 0);
		atomic_set(&member->lies, 0);
	}
	health->decayed = jiffies;
	set_running(health, true);
}

void meshr_health_stop(struct meshr_health *health)
{
	set_running(health, false);
	cancel_delayed_work_sync(&health->work);
}

struct meshr_health *meshr_health_create(const struct meshr_spec *spec,
					 struct meshr_members *members,
					 struct workqueue_struct *queue,
					 enum meshr_frailty (*frailty)(void *context),
					 void *context)
{
	struct meshr_health *health = meshr_alloc(struct_size(health, sink, members->count));
	bool allocated = true;

	if (!health)
		return NULL;
	health->members = members;
	health->queue = queue;
	health->frailty = frailty;
	health->context = context;
	spin_lock_init(&health->run_lock);
	mutex_init(&health->lock);
	mutex_init(&health->probe_lock);
	INIT_DELAYED_WORK(&health->work, examine);
	for (unsigned int i = 0; allocated && i < members->count; i++) {
		health->sink[i] = meshr_alloc(MESHR_MIN_UNIT * MESHR_SECTOR);
		allocated = health->sink[i];
	}
	health->decoder = meshr_decoder_create(&spec->geo);
	if (!allocated || !health->decoder) {
		meshr_health_destroy(health);
		return NULL;
	}
	health->tolerance = meshr_tolerance(health->decoder, &health->rated, NULL);
	return health;
}

void meshr_health_destroy(struct meshr_health *health)
{
	if (!health)
		return;
	for (unsigned int i = 0; i < health->members->count; i++)
		meshr_free(health->sink[i]);
	meshr_free(health->decoder);
	meshr_free(health);
}
