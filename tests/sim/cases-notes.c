// SPDX-License-Identifier: GPL-2.0-only
/* Cases of what the superblocks note: scrubs, tags and hosts. The array is raid4 3x3. */
#include "admin.h"
#include "cases.h"
#include "judge.h"
#include "load.h"
#include "run.h"
#include "story.h"

#define STRIPES		48

static struct status status;

static void garble(unsigned int slot, uint32_t offset)
{
	disk_scramble(array.disk[slot], DATA_START + offset, 1);
	judge_wrong_bytes(array.disk[slot], DATA_START + offset, 1, LIE_AT_RANDOM);
}

static void scrub(const char *kind)
{
	expect(array_message("%s", kind) && admin_await_idle(&status));
}

static void restart(bool by_cut)
{
	if (by_cut)
		story_cut();
	else
		array_stop();
	admin_start();
	expect(judge_status(&status));
}

static void end_repaired(void)
{
	scrub("repair");
	judge_repaired(threads_now);
	restart(true);
	expect(!status.unrepaired);
	end_whole();
}

static void scrub_goes_on_and_counts_nothing_twice(void *unused)
{
	unsigned int breaks = 0;

	begin_with("3x3", one_in(2), STRIPES * CHUNK);
	for (unsigned int stripe = 0; stripe < STRIPES; stripe += 4)
		garble(8, stripe * CHUNK + draw(CHUNK));
	array.table.max_rate = 64;
	expect(admin_reload(&array.table) && array_message("check"));
	for (thread_sleep(SECOND); judge_status(&status) && !status.scrub_ended; breaks++) {
		expect(status_is(&status, "check"));
		if (one_in(3))
			expect(admin_reload(&array.table));
		else
			restart(one_in(2));
		if (breaks)
			thread_sleep(draw(7 * SECOND));
	}
	expect(breaks > 1 && status.mismatches == STRIPES / 4 && status.unrepaired == STRIPES / 4);
	end_repaired();
}

static void findings_last_until_they_are_repaired(void *unused)
{
	char suspects[100];

	begin_with("3x3", false, STRIPES * CHUNK);
	garble(0, (STRIPES - 1) * CHUNK);
	scrub("check");
	expect(array_message("suspects") && strlen(array.reply) < sizeof(suspects));
	strcpy(suspects, array.reply);
	restart(true);
	expect(status.unrepaired == 1 && status.scrub_ended && status_is(&status, "idle"));
	expect(array_message("suspects") && *suspects == '0' && !strcmp(array.reply, suspects));

	/* Neither a scrub that is cancelled nor one without the suspect clears it. */
	expect(array_message("max_recovery_rate 1") && array_message("check") && array_message("idle"));
	eject(ONE(0));
	scrub("check");
	expect(!status.mismatches && status.unrepaired == 1);
	expect(admin_reload(&array.table) && admin_await_idle(&status) && status.unrepaired == 1);
	end_repaired();
}

static void new_disk_clears_its_slots_findings_and_tag(void *unused)
{
	begin_with("3x3", false, 4 * CHUNK);
	expect(array_message("tag 0 old 1 other"));
	garble(0, 0);
	scrub("check");
	eject(ONE(0));
	restart(true);
	expect(array_message("tags") && !strcmp(array.reply, "0 old\n1 other\n"));
	eject(ONE(0));
	expect(array_new_disk(0) && admin_reload(&array.table) && admin_await_idle(&status));
	expect(!status.unrepaired && array_message("tags") && !strcmp(array.reply, "1 other\n"));
	judge_repaired(threads_now);
	end_whole();
}

static void sure_repair_ends_with_verify(void *unused)
{
	begin_with("3x3", false, STRIPES * CHUNK);
	array.table.verify = true;
	expect(admin_reload(&array.table));
	scrub("check");
	array.table.max_rate = 64;
	expect(status.parity_checked && admin_reload(&array.table) && array_message("repair"));
	expect(admin_reload(&array.table) && judge_status(&status) && status_is(&status, "repair"));
	array.table.verify = false;
	expect(admin_reload(&array.table) && judge_status(&status) && status_is(&status, "idle"));
	end_whole();
}

static bool start_as(unsigned int host, bool adopt)
{
	array.table.host = host;
	array.table.adopt = adopt;
	return array_start();
}

static void host_that_did_not_stop_needs_adopting(void *unused)
{
	begin_with("3x3", false, 4 * CHUNK);
	array_stop();
	array.table.heartbeat = one_in(2);
	expect(start_as(1, false));
	thread_sleep(draw(20 * SECOND));
	story_cut();
	expect(!start_as(2, false) && strstr(kernel_errors, "has not stopped"));
	expect(start_as(1, false));
	story_cut();
	expect(start_as(2, true));
	array_stop();
	expect(start_as(3, false));
	end_whole();
}

static void degraded_start_is_noted_with_the_first_write(void *unused)
{
	begin_with("3x3", false, 4 * CHUNK);
	array_stop();
	expect(start_as(1, false));
	array_stop();
	array.table.absent = ONE(4);
	judge_member_out(4);
	expect(start_as(1, false) && array_message("tag 0 new"));
	thread_sleep(30 * SECOND);
	array_stop();
	array.table.absent = 0;
	expect(start_as(1, false) && judge_status(&status) && !status.not_in_sync);
	array_stop();

	array.table.absent = ONE(4);
	judge_member_out(4);
	expect(start_as(1, false) && load_write(0, UNIT, true));
	story_cut();
	expect(!start_as(2, false) && start_as(2, true));
	end_whole();
}

const struct sim_case sim_notes_cases[] = {
	CASE(scrub_goes_on_and_counts_nothing_twice),
	CASE(findings_last_until_they_are_repaired),
	CASE(new_disk_clears_its_slots_findings_and_tag),
	CASE(sure_repair_ends_with_verify),
	CASE(host_that_did_not_stop_needs_adopting),
	CASE(degraded_start_is_noted_with_the_first_write),
	{}
};
