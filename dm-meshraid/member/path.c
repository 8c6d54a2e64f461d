// SPDX-License-Identifier: GPL-2.0-only
/*
 * A path is used only after a fresh random block, written through the path in
 * use, has been read back through it. A copy of the disk cannot pass that.
 * The path that is not in use is read by errands, so it holds up nothing if it hangs.
 */
#include <linux/random.h>
#include <linux/sched/mm.h>

#include "member/errand.h"
#include "member/io.h"
#include "member/path.h"

#define PROBE_PERIOD	HZ		/* of a path that is down */
#define WATCH_PERIOD	(5 * HZ)	/* of one that stands by */
#define FIRST_PROOF	(5 * HZ)	/* how long a resume waits for the proofs */

struct watch {
	struct meshr_paths *paths;
	struct meshr_member *member;
	void *written, *read;
	struct delayed_work work;
	struct completion tried;
	bool hung;			/* the last read of the other path got no answer */
};

struct glance {
	struct meshr_errand errand;
	u32 sectors;
	bool good;
	u8 data[];
};

struct meshr_paths {
	const struct meshr_spec *spec;
	const struct meshr_super *super;
	struct workqueue_struct *queue;
	bool (*array_failed)(void *context);
	void *context;
	bool stopping;
	unsigned int count;
	struct watch watch[];
};

static bool transfer(struct watch *watch, unsigned int path, blk_opf_t opf, void *data)
{
	struct meshr_group group;
	struct meshr_transfer transfer = {
		.member = watch->member,
		.group = &group,
		.opf = opf,
		.sector = MESHR_PROOF_SECTOR,
		.only_path = path + 1,
	};

	meshr_group_begin(&group);
	group.quiet = true;
	meshr_transfer_add(&transfer, data, watch->paths->spec->fixed.unit);
	meshr_transfer_end(&transfer);
	return meshr_group_wait(&group);
}

static void read_proof(struct meshr_errand *errand, const struct meshr_reader *reader)
{
	struct glance *glance = container_of(errand, struct glance, errand);

	glance->good = !reader->read(reader->context, 0, MESHR_PROOF_SECTOR, glance->sectors,
				     glance->data);
}

static void free_glance(struct meshr_errand *errand)
{
	meshr_free(container_of(errand, struct glance, errand));
}

/* Read the proof's place through the path that is not in use. */
static bool read_other(struct watch *watch, unsigned int used)
{
	const u32 unit = watch->paths->spec->fixed.unit;
	struct glance *glance = meshr_alloc(struct_size(glance, data, unit * MESHR_SECTOR));
	bool good;

	if (!glance)
		return false;
	glance->sectors = unit;
	glance->errand.path = &watch->member->path[!used];
	glance->errand.run = read_proof;
	glance->errand.release = free_glance;
	if (meshr_errand_init(&glance->errand))
		return false;

	do {
		watch->hung = !meshr_errand_wait(&glance->errand, HZ / 20);
	} while (watch->hung && !READ_ONCE(watch->paths->stopping) &&
		 meshr_errand_silence(&glance->errand) < meshr_patience());
	good = !watch->hung && glance->good;
	if (good)
		memcpy(watch->read, glance->data, unit * MESHR_SECTOR);
	meshr_errand_put(&glance->errand);
	return good;
}

static enum meshr_path_state prove(struct watch *watch, unsigned int used,
				   enum meshr_path_state state)
{
	struct meshr_paths *paths = watch->paths;

	meshr_proof_encode(paths->super, get_random_u64(), watch->written);
	if (!transfer(watch, used, MESHR_METADATA_WRITE, watch->written))
		return state;
	if (!read_other(watch, used))
		return state;
	if (!memcmp(watch->written, watch->read, paths->spec->fixed.unit * MESHR_SECTOR))
		return MESHR_PATH_USABLE;
	/* If the block is not there through the path in use either, nothing is shown. */
	if (!transfer(watch, used, REQ_OP_READ, watch->read) ||
	    memcmp(watch->written, watch->read, paths->spec->fixed.unit * MESHR_SECTOR))
		return state;
	return MESHR_PATH_FOREIGN;
}

/* Look at the path that is not in use. */
static enum meshr_path_state probe(struct watch *watch, unsigned int used,
				   enum meshr_path_state state)
{
	const bool proven = state == MESHR_PATH_USABLE || state == MESHR_PATH_DEAD;

	watch->hung = false;
	if (read_other(watch, used))
		return state == MESHR_PATH_USABLE ? state : prove(watch, used, state);
	/* A path that hangs is not even a last resort. */
	if (watch->hung)
		return READ_ONCE(watch->paths->stopping) ? state : MESHR_PATH_SILENT;
	/* As with any request, a path is blamed only if the other does better. */
	if (proven && !transfer(watch, used, REQ_OP_READ, watch->read))
		return state;
	return proven ? MESHR_PATH_DEAD : MESHR_PATH_SILENT;
}

static void watch_member(struct work_struct *work)
{
	struct watch *watch = container_of(to_delayed_work(work), struct watch, work);
	struct meshr_member *member = watch->member;
	struct meshr_paths *paths = watch->paths;
	const unsigned int used = meshr_member_path(member);
	const enum meshr_path_state was = READ_ONCE(member->path[!used].state);
	unsigned int flags = memalloc_noio_save();
	enum meshr_path_state state = was;

	if (!paths->array_failed(paths->context) && !READ_ONCE(member->faulty))
		state = probe(watch, used, was);
	if (state != was && !READ_ONCE(member->faulty))
		meshr_path_set(member, !used, state);
	memalloc_noio_restore(flags);

	complete_all(&watch->tried);
	if (state != MESHR_PATH_FOREIGN && !READ_ONCE(member->faulty))
		queue_delayed_work(paths->queue, &watch->work,
				   state == MESHR_PATH_USABLE ? WATCH_PERIOD : PROBE_PERIOD);
}

static bool has_two_paths(const struct meshr_member *member)
{
	return member && member->path[0].dev && member->path[1].dev;
}

#define for_each_watch(w, paths) \
	for (struct watch *w = (paths)->watch; w < (paths)->watch + (paths)->count; w++)

void meshr_paths_start(struct meshr_paths *paths)
{
	long timeout = FIRST_PROOF;

	WRITE_ONCE(paths->stopping, false);
	for_each_watch(watch, paths) {
		const struct meshr_member *member = watch->member;

		reinit_completion(&watch->tried);
		if (member->path[!meshr_member_path(member)].state == MESHR_PATH_SILENT ||
		    READ_ONCE(member->faulty) || !has_two_paths(member))
			complete_all(&watch->tried);
		if (has_two_paths(member))
			queue_delayed_work(paths->queue, &watch->work, 0);
	}
	for_each_watch(watch, paths)
		timeout = wait_for_completion_timeout(&watch->tried, timeout);
}

void meshr_paths_stop(struct meshr_paths *paths)
{
	WRITE_ONCE(paths->stopping, true);
	for_each_watch(watch, paths)
		cancel_delayed_work_sync(&watch->work);
}

struct meshr_paths *meshr_paths_create(const struct meshr_spec *spec, struct meshr_members *members,
				       const struct meshr_super *super,
				       struct workqueue_struct *queue,
				       bool (*array_failed)(void *context), void *context)
{
	struct meshr_paths *paths = meshr_alloc(struct_size(paths, watch, spec->geo.members));
	struct meshr_member *member;

	if (!paths)
		return NULL;
	paths->spec = spec;
	paths->super = super;
	paths->queue = queue;
	paths->array_failed = array_failed;
	paths->context = context;
	meshr_for_each_member(member, members) {
		struct watch *watch = &paths->watch[paths->count];

		if (!has_two_paths(member) && !has_two_paths(member->heir))
			continue;
		paths->count++;
		watch->paths = paths;
		watch->member = member;
		INIT_DELAYED_WORK(&watch->work, watch_member);
		init_completion(&watch->tried);
		watch->written = meshr_alloc(spec->fixed.unit * MESHR_SECTOR);
		watch->read = meshr_alloc(spec->fixed.unit * MESHR_SECTOR);
		if (!watch->written || !watch->read) {
			meshr_paths_destroy(paths);
			return NULL;
		}
	}
	return paths;
}

void meshr_paths_destroy(struct meshr_paths *paths)
{
	if (!paths)
		return;
	for_each_watch(watch, paths) {
		meshr_free(watch->written);
		meshr_free(watch->read);
	}
	meshr_free(paths);
}
