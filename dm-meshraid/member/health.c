// SPDX-License-Identifier: GPL-2.0-only
/*
 * Read errors never stop the array: a member that errs still holds whatever it
 * can read later. It is ejected when it reads nothing at all, or when it keeps
 * erring and nothing else is amiss.
 */
#include <linux/sched/mm.h>

#include "core/doubt.h"
#include "member/health.h"
#include "member/io.h"

#define SUSPECT_STREAK	8	/* read errors in a row */
#define MOST_STRIKES	2048	/* read errors, halved each DECAY */
#define DECAY		(60 * HZ)
#define DELAY		(HZ / 20)

struct mr_health {
	struct mr_members *members;
	struct workqueue_struct *queue;
	enum mr_frailty (*frailty)(void *context);
	void *context;
	struct delayed_work work;
	unsigned long decayed;
	spinlock_t run_lock;		/* guards @running */
	bool running;

	struct mutex lock;		/* guards the next three, and makes ejections take turns */
	struct mr_decoder *decoder;
	struct mr_set rated;
	int tolerance;			/* with @rated out */

	/*
	 * Nobody here looks at what a probe reads. But the block layer checks it against
	 * a member's protection information, so no two reads may share a buffer.
	 */
	struct mutex probe_lock;	/* guards @sink; held over I/O */
	void *sink[];			/* by member */
};

bool mr_health_eject(struct mr_health *health, const struct mr_set *members, const char *cause)
{
	const enum mr_frailty frailty = health->frailty(health->context);
	struct mr_set out, more;
	unsigned int i;
	bool safe;

	mutex_lock(&health->lock);
	mr_members_out(health->members, &out);
	more = out;
	mr_set_or(&more, members);
	safe = mr_set_equal(&more, &out) ||
	       (mr_solve(health->decoder, &more) && frailty != MR_NONE_TO_SPARE &&
		(frailty != MR_SOME_STALE || mr_stays_checkable(health->decoder->geo, &out, members)));
	if (safe)
		mr_set_for_each(i, members)
			mr_member_fail(&health->members->member[i], cause);
	mutex_unlock(&health->lock);
	return safe;
}

static bool all_is_well(struct mr_health *health)
{
	return !mr_degraded(health->members) && !health->frailty(health->context);
}

bool mr_health_eject_first(struct mr_health *health, struct mr_member *member, const char *cause)
{
	bool safe;

	mutex_lock(&health->lock);
	safe = health->decoder->geo->shape.axes > 1 && all_is_well(health);
	if (safe)
		mr_member_fail(member, cause);
	mutex_unlock(&health->lock);
	return safe;
}

int mr_health_tolerance(struct mr_health *health)
{
	struct mr_set out;
	int tolerance;

	mutex_lock(&health->lock);
	mr_members_out(health->members, &out);
	if (!mr_set_equal(&out, &health->rated)) {
		health->rated = out;
		health->tolerance = mr_tolerance(health->decoder, &out, NULL);
	}
	tolerance = health->tolerance;
	mutex_unlock(&health->lock);
	return health->frailty(health->context) >= MR_SOME_STALE ? min(tolerance, 0) : tolerance;
}

/* Keep in @members those that cannot read the superblock in @slot. */
static void probe(struct mr_health *health, struct mr_set *members, unsigned int slot)
{
	struct mr_group group;
	unsigned int i;

	lockdep_assert_held(&health->probe_lock);
	mr_group_begin(&group);
	group.quiet = true;
	mr_set_for_each(i, members)
		mr_io(&health->members->member[i], &group, REQ_OP_READ,
		      mr_super_sector(slot), MR_MIN_UNIT, health->sink[i]);
	if (mr_group_wait(&group))
		mr_set_clear(members);
	else
		*members = group.failed;
}

bool mr_health_answering(struct mr_health *health, const struct mr_set *members)
{
	struct mr_set silent = *members;

	mutex_lock(&health->probe_lock);
	probe(health, &silent, 0);
	probe(health, &silent, 1);
	mutex_unlock(&health->probe_lock);
	if (mr_set_empty(&silent))
		return true;
	mr_health_eject(health, &silent, "it reads nothing");
	return false;
}

static void decay(struct mr_health *health)
{
	const unsigned long periods = (jiffies - health->decayed) / DECAY;
	struct mr_member *member;

	health->decayed += periods * DECAY;
	mr_for_each_member(member, health->members)
		if (periods)
			atomic_set(&member->strikes,
				   atomic_read(&member->strikes) >> min(periods, 31UL));
}

static void examine(struct work_struct *work)
{
	struct mr_health *health = container_of(to_delayed_work(work), struct mr_health, work);
	struct mr_members *members = health->members;
	struct mr_set erring = {}, worn = {};
	unsigned int flags = memalloc_noio_save();
	struct mr_member *member;
	bool suspect = false;

	decay(health);
	mr_for_each_member(member, members) {
		if (READ_ONCE(member->faulty))
			continue;
		/* All that err are probed together, so that a dead enclosure is seen whole. */
		if (atomic_read(&member->streak))
			mr_set_add(&erring, member->index);
		suspect |= atomic_read(&member->streak) >= SUSPECT_STREAK;
		if (atomic_read(&member->strikes) >= MOST_STRIKES)
			mr_set_add(&worn, member->index);
	}
	if (suspect)
		mr_health_answering(health, &erring);
	if (mr_set_count(&worn) == 1 && all_is_well(health))
		mr_health_eject(health, &worn, "its read errors go on");
	memalloc_noio_restore(flags);
}

void mr_health_read_error(struct mr_health *health)
{
	unsigned long flags;

	spin_lock_irqsave(&health->run_lock, flags);
	if (health->running)
		queue_delayed_work(health->queue, &health->work, DELAY);
	spin_unlock_irqrestore(&health->run_lock, flags);
}

static void set_running(struct mr_health *health, bool running)
{
	spin_lock_irq(&health->run_lock);
	health->running = running;
	spin_unlock_irq(&health->run_lock);
}

void mr_health_start(struct mr_health *health)
{
	struct mr_member *member;

	mr_for_each_member(member, health->members) {
		atomic_set(&member->streak, 0);
		atomic_set(&member->strikes, 0);
	}
	health->decayed = jiffies;
	set_running(health, true);
}

void mr_health_stop(struct mr_health *health)
{
	set_running(health, false);
	cancel_delayed_work_sync(&health->work);
}

struct mr_health *mr_health_create(const struct mr_spec *spec, struct mr_members *members,
				   struct workqueue_struct *queue,
				   enum mr_frailty (*frailty)(void *context), void *context)
{
	struct mr_health *health = mr_alloc(struct_size(health, sink, members->count));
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
		health->sink[i] = mr_alloc(MR_MIN_UNIT * MR_SECTOR);
		allocated = health->sink[i];
	}
	health->decoder = mr_decoder_create(&spec->geo);
	if (!allocated || !health->decoder) {
		mr_health_destroy(health);
		return NULL;
	}
	health->tolerance = mr_tolerance(health->decoder, &health->rated, NULL);
	return health;
}

void mr_health_destroy(struct mr_health *health)
{
	if (!health)
		return;
	for (unsigned int i = 0; i < health->members->count; i++)
		mr_free(health->sink[i]);
	mr_free(health->decoder);
	mr_free(health);
}
