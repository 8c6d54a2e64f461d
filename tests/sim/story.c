// SPDX-License-Identifier: GPL-2.0-only
/*
 * If every life had every kind of fault, the rare ones would drown in the common.
 * So each life draws which kinds it has, and how often.
 */
#include <stdio.h>

#include "actions.h"
#include "admin.h"
#include "growth.h"
#include "judge.h"
#include "load.h"
#include "run.h"
#include "story.h"

#define PATIENCE	(3600 * SECOND)
#define MOST_CUTS	40

enum trait { BITMAP, PATHS, DIRTY, TEARS, GARBAGE, BAD_TEARS, READ_ONLY, SHORT_MEMORY, SPITE,
	     LOAD, POLICY, USED, VERIFIED, GROWING };

/* A kind without a function is a trait, which holds for a whole life. */
static struct kind {
	const char *name;
	unsigned int odds;		/* one life in so many has it */
	void (*happen)(void);
	bool when_stopped;
	bool forbidden;
	unsigned int weight;		/* in this life */
} kinds[] = {
	[BITMAP] = { "bitmap", 3 },
	[PATHS] = { "paths", 8, fault_path, true },
	[DIRTY] = { "dirty", 6 },
	[TEARS] = { "tears", 2 },
	[GARBAGE] = { "garbage", 3 },
	[BAD_TEARS] = { "bad-tears", 4 },
	[READ_ONLY] = { "read-only", 4 },
	[SHORT_MEMORY] = { "short-memory", 8 },
	[SPITE] = { "spite", 3 },
	[LOAD] = { "load", 1, load_start },
	[POLICY] = { "policy", 10, chore_switch_policy },
	[USED] = { "used", 1 },
	[VERIFIED] = { "verified", 3, lie_in_a_sector },
	[GROWING] = { "growing", 5 },
	{ "lying-request", 2, lie_in_a_request },
	{ "lying-member", 3, lie_throughout },
	{ "switch-verify", 12, chore_switch_verify },
	{ "discard", 2, load_start_discards },
	{ "flood", 16, load_start_flood },
	{ "upgrade", 3, chore_upgrade },
	{ "lost-page", 10, fault_lost_page, true },
	{ "pause", 1, chore_pause },
	{ "verify", 2, chore_verify },
	{ "audit", 2, admin_audit },
	{ "death", 2, fault_death, true },
	{ "overrun", 8, fault_overrun },
	{ "hang", 5, fault_hang },
	{ "commit-error", 6, fault_commit, true },
	{ "bad", 3, fault_bad_sectors, true },
	{ "passing", 3, fault_passing_error, true },
	{ "unwritable", 6, fault_unwritable, true },
	{ "lie", 5, fault_lie },
	{ "ring", 5, fault_ring, true },
	{ "superblock", 8, fault_superblock, true },
	{ "fail", 4, chore_fail },
	{ "bring-back", 1, chore_bring_back },
	{ "replace", 3, chore_replace },
	{ "heir", 4, chore_heir },
	{ "heir-fault", 4, fault_heir, true },
	{ "reshape", 4, chore_reshape },
	{ "enlarge", 10, chore_enlarge },
	{ "leave-out", 5, chore_leave_out },
	{ "retune", 3, chore_retune },
	{ "move", 3, chore_move },
	{ "tag", 8, chore_tag },
	{ "suspend", 4, chore_suspend },
	{ "restart", 4, chore_restart },
	{ "scrub", 3, chore_scrub },
	{ "steer", 3, chore_steer },
	{ "mistake", 12, chore_mistake },
};

#define for_each_kind(k)	for (struct kind *k = kinds; k < kinds + COUNT_OF(kinds); k++)

unsigned long story_cuts;

static struct timer watchdog;
static const char *awaited;
static bool only_some;

static bool is_named(const char *names, const char *name)
{
	const size_t length = strlen(name);

	for (const char *at = names; (at = strstr(at, name)); at++)
		if ((at == names || at[-1] == ',') && (!at[length] || at[length] == ','))
			return true;
	return false;
}

bool story_restrict(const char *names, bool only)
{
	int unknown = 1;

	for (const char *at = names; *at; at++)
		unknown += *at == ',';
	for_each_kind(kind) {
		unknown -= is_named(names, kind->name);
		kind->forbidden |= is_named(names, kind->name) != only;
	}
	only_some |= only;
	return !unknown;
}

void story_list(void)
{
	for_each_kind(kind)
		puts(kind->name);
}

static void bark(struct timer *timer)
{
	sim_fail("hang: '%s' does not end", awaited);
}

/* A start waits for a hung disk that it cannot do without, or only with force. */
static void wake_needed_disks(struct timer *timer)
{
	if (!judge_survives(0) || judge_may_ask_force())
		array_wake_all();
	timer_set(&watchdog, PATIENCE, bark);
}

void story_expect_progress(const char *what)
{
	awaited = what;
	timer_cancel(&watchdog);
	timer_set(&watchdog, 300 * SECOND, wake_needed_disks);
}

static bool has(enum trait trait)
{
	return kinds[trait].weight;
}

static void draw_plan(struct plan *plan)
{
	static const char * const common[] = { "3x3", "3x3", "3x3", "2x2", "3x2", "2x3", "3", "4" };
	static const char * const rare[] = { "2", "5", "4x3", "4x4", "2x2x2", "3x2x2", "3x3x3",
					     "2x2x2x2" };
	static const uint32_t chunks[] = { 8, 8, 16, 32, 64, 128, 128, 256 };
	static const uint32_t lengths[] = { 64, 64, 128, 256, 640, 1152, 1664 };
	static const uint32_t units[] = { 16, 32, 128 };

	*plan = (struct plan){
		.shape = one_in(5) ? draw_from(rare) : draw_from(common),
		.bitmap = has(BITMAP),
		.two_paths = has(PATHS),
		.verify = has(VERIFIED),
		.dirty = has(DIRTY),
	};
	plan->raid5 = one_in(2);
	plan->chunk = draw_from(chunks);
	plan->unit = min(one_in(8) ? draw_from(units) : 8, plan->chunk);
	plan->block = one_in(4) ? 8 : 1;
	plan->offsets = round_up(draw_from(lengths), plan->chunk);
	if (has(GROWING) || (has(USED) && !one_in(4))) {
		plan->grain = one_in(4) ? 2 << draw(2) : 1;
		plan->empty = plan->dirty || !one_in(4);
		plan->dirty = false;
	}
}

void story_begin(const struct plan *plan)
{
	static const unsigned int slices[] = { 3, 30, 300, 3000, 3000 };

	threads_cpus = draw_scale(4);
	threads_mean_slice = draw_from(slices);
	story_expect_progress("format");
	machine_boot();
	array_create(plan);
	growth_reset();
	load_reset();
	judge_reset();
	admin_start();
}

void story_end(void)
{
	story_expect_progress("mend");
	admin_mend();
	load_verify(false);
	admin_audit();
	array_stop();
	machine_halt();
	timer_cancel(&watchdog);
}

void story_cut(void)
{
	story_expect_progress("power cut");
	disks_cut_power();
	admin_clear_wreck();
	disks_restore_power();
	story_cuts++;
}

static void let_something_happen(void)
{
	unsigned int total = 0, lot;

	for_each_kind(kind)
		total += kind->happen ? kind->weight : 0;
	lot = draw(total ?: 1);
	for_each_kind(kind) {
		if (!kind->happen)
			continue;
		lot -= kind->weight;
		if (lot <= total)
			continue;
		story_expect_progress(kind->name);
		if (array.device || kind->when_stopped)
			kind->happen();
		return;
	}
}

/* As on a plain disk, a block of data that tears into garbage is lost without the journal. */
static void choose_tears(void)
{
	const bool journaled = !has(BITMAP) && !has(POLICY);

	disks_tear = (has(TEARS) ? TEARS_BY_SECTOR : 0) | (has(BAD_TEARS) ? TEARS_TO_BAD : 0);
	if (has(GARBAGE))
		disks_tear |= TEARS_METADATA_TO_GARBAGE | (journaled ? TEARS_DATA_TO_GARBAGE : 0);
}

static void run_until_cut(void)
{
	struct status status;

	for (unsigned int left = draw_scale(8); left && admin_look(&status); left--) {
		let_something_happen();
		if (one_in(2))
			thread_sleep(draw_scale(100 * MILLISECOND));
	}
	if (has(LOAD) && admin_look(&status)) {
		story_expect_progress("load");
		load_start();
		if (!disks_fuse || disks_fuse > 200)
			disks_fuse = draw_scale(200);
		load_wait();
	}
}

static void start_after_cut(void)
{
	const unsigned int odds = one_in(4) ? 1 : 6;
	struct status status;

	for_each_member(slot, judge_unsure())
		if (one_in(odds))
			admin_bring_back(slot);
	for (unsigned int left = draw(6); left; left--)
		let_something_happen();

	story_expect_progress("start");
	array.table.read_only = has(READ_ONLY) && one_in(4);
	disks_fuse = one_in(3) ? draw_scale(500) : 0;
	admin_start();
	if (admin_look(&status) && !one_in(3))
		load_verify(!array.table.read_only && !judge_may_show_torn_writes());
	if (disks_have_power && one_in(8))
		admin_audit();
}

/* A reshape is soon over. So some lives are short, and begin with one on a volume that has data. */
static void begin_growing(void)
{
	story_expect_progress("growing");
	for (unsigned int left = draw(4); left; left--) {
		(one_in(3) ? load_start_discards : load_start_flood)();
		load_wait();
	}
	chore_reshape();
}

void story_live(void *unused)
{
	struct plan plan;

	for_each_kind(kind)
		kind->weight = !kind->forbidden && one_in(only_some ? 1 : kind->odds) ?
			       draw_scale(8) : 0;
	draw_plan(&plan);
	memory_short = has(SHORT_MEMORY);
	story_begin(&plan);
	choose_tears();
	disks_spite = has(SPITE);

	if (has(GROWING))
		begin_growing();
	for (unsigned int cuts = 1 + draw(has(GROWING) ? MOST_CUTS / 3 : MOST_CUTS); cuts; cuts--) {
		if (disks_have_power)
			run_until_cut();
		story_cut();
		start_after_cut();
	}
	disks_fuse = 0;
	disks_spite = false;
	if (!disks_have_power) {
		story_cut();
		admin_start();
	}
	story_end();
}
