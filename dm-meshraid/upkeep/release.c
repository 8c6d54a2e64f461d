// SPDX-License-Identifier: GPL-2.0-only
#include <linux/delay.h>
#include <linux/sched/mm.h>

#include "member/io.h"
#include "upkeep/release.h"

#define PERIOD		HZ		/* discards are gathered for so long */
#define LAST_EFFORT	(5 * HZ)
#define TRIM_SECTORS	(1U << 21)	/* of each member at once; a write may wait for that */
#define CHECKPOINT_MS	20

struct meshr_release {
	struct meshr_release_parts parts;
	struct delayed_work work;
};

/* A checkpoint does not pass batches whose items are still being written. */
bool meshr_release_await_checkpoint(struct meshr_release *release)
{
	const struct meshr_release_parts *parts = &release->parts;
	const u64 batch = meshr_journal_last(parts->journal);

	for (unsigned int tries = 0; !meshr_journal_passed(parts->journal, batch); tries++) {
		if (tries)
			msleep(CHECKPOINT_MS);
		if (!meshr_gate_sync(parts->gate))
			return false;
	}
	return true;
}

/*
 * A discard takes no stripe lock, so a write or a healing may still be at work on its grains.
 * Whoever gets a lock once they are vacant leaves them alone, or opens them. So when all
 * holders of that time are done, the journal has the last record that names a vacant grain.
 */
static void free_discarded(struct meshr_release *release)
{
	const struct meshr_release_parts *parts = &release->parts;

	if (!meshr_space_take(parts->space) || !meshr_gate_sync_used(parts->gate))
		return;
	meshr_space_vacate(parts->space);
	meshr_stripes_outwait(parts->stripes);
	if (!meshr_release_await_checkpoint(release))
		return;
	meshr_space_free(parts->space);

	for (u64 start = 0, end; meshr_marks_any(parts->marks) &&
				 meshr_space_next_untrimmed(parts->space, &start, &end); start = end)
		meshr_marks_forget(parts->marks, parts->space, start, end);
}

static bool should_trim(const struct meshr_release_parts *parts)
{
	struct meshr_member *member;

	if (parts->super->keep_discards || meshr_gate_failed(parts->gate))
		return false;
	meshr_for_each_member(member, parts->members)
		if (meshr_io_can_discard(member))
			return true;
	return false;
}

/* A discard is a hint, so its errors count for nothing. */
static void trim_run(const struct meshr_release_parts *parts)
{
	struct meshr_member *member;
	struct meshr_group group;
	u64 start, end;

	meshr_space_begin_trim(parts->space, TRIM_SECTORS, &start, &end);
	for (; start < end; start += TRIM_SECTORS) {
		meshr_group_begin(&group);
		group.quiet = true;
		meshr_for_each_member(member, parts->members)
			meshr_io_discard(member, &group, parts->spec->fixed.data_offset + start,
					 min_t(u64, end - start, TRIM_SECTORS));
		meshr_group_wait(&group);
	}
	meshr_space_end_trim(parts->space);
}

/* Trim until @deadline, or until nothing is left. */
static void trim(const struct meshr_release_parts *parts, unsigned long deadline)
{
	while (meshr_space_has_untrimmed(parts->space) && time_before(jiffies, deadline)) {
		if (should_trim(parts))
			trim_run(parts);
		else
			meshr_space_drop_untrimmed(parts->space);
		cond_resched();
	}
}

static void work(struct work_struct *work)
{
	struct meshr_release *release = container_of(to_delayed_work(work), struct meshr_release,
						     work);
	unsigned int flags = memalloc_noio_save();

	free_discarded(release);
	trim(&release->parts, jiffies + PERIOD);
	if (meshr_space_has_untrimmed(release->parts.space))
		queue_delayed_work(release->parts.queue, &release->work, 0);
	memalloc_noio_restore(flags);
}

void meshr_release_kick(struct meshr_release *release)
{
	queue_delayed_work(release->parts.queue, &release->work, PERIOD);
}

void meshr_release_stop(struct meshr_release *release)
{
	cancel_delayed_work_sync(&release->work);
	free_discarded(release);
	trim(&release->parts, jiffies + LAST_EFFORT);
}

struct meshr_release *meshr_release_create(const struct meshr_release_parts *parts)
{
	struct meshr_release *release = meshr_alloc(sizeof(*release));

	if (!release)
		return NULL;
	release->parts = *parts;
	INIT_DELAYED_WORK(&release->work, work);
	return release;
}
